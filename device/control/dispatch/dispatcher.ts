import { problemOf } from "../../../common/error.js";
import type { DispatchOrder } from "../../../protocol/dispatch/schedule.js";
import { type DispatchStatus, parseDispatchStatus } from "../../../protocol/dispatch/status.js";
import { measure } from "../../../telemetry/measure/measure.js";
import type { Fetched } from "../../cloud/shadow/get.js";
import type { DocumentReporter } from "../../document/reporter.js";
import { type Cancel, pause, within } from "../../host/clock.js";
import type { Context } from "../../report/context.js";
import type { DeviceMap, Reading } from "../../sources/source.js";
import type { Result } from "../judge.js";
import { Ability, type Survey } from "./ability.js";
import { Agenda } from "./agenda.js";
import { Custody } from "./custody.js";
import { type Ending, MAY_BE_HELD, timeOf } from "./events.js";
import { holdOf, RELEASE_MS } from "./hold.js";
import { Journal } from "./journal.js";
import type { Orphans } from "./orphans.js";
import { Run } from "./run.js";
import { openStore, type Saved, type Schedule, type Store } from "./saved.js";
import { Writer } from "./writer.js";

/** While the battery is held it is polled at least this often, whatever `pollSeconds` says. */
const WATCH_MS = 2000;
const STOP_RETRY_MS = 200;
const NO_DISK = "stateDir cannot be written, so a restart could leave the battery held";
const NEW_MAP: Ending = { cause: "swapped", reason: "the device, or its map, has changed" };
const DISOWNED: Ending = { cause: "restart", reason: "the shadow no longer shows the schedule" };

/** What the command path asks of an order. */
export interface Gate {
  objection: (map: DeviceMap) => Result | undefined;
  /** Whether a recent get shows it still in `desired`. */
  isWanted: () => boolean;
  /** Puts it in the ledger, and says whether that worked. */
  record: () => boolean;
}

/**
 * Runs one device's schedule. Deciding that a slot is over never waits. All that uses the line goes in turn, and each
 * turn ends by releasing a battery that is held with no slot running.
 */
export class Dispatcher {
  readonly custody: Custody;
  private readonly store: Store;
  private readonly saved: Saved;
  private readonly ability: Ability;
  private readonly agenda: Agenda;
  private readonly journal: Journal;
  private readonly writer: Writer;
  private run?: Run;
  private turns: Promise<unknown> = Promise.resolve();
  private isTurnWaiting = false;
  private readonly timers: Cancel[] = [];
  /** When the last poll ended (monotonic). */
  private polledAt = -Infinity;
  private phase: "running" | "stopping" | "stopped" = "running";
  private shown?: string;
  private readonly firstPoll: Promise<void>;

  constructor(
    private readonly context: Context,
    private readonly device: DocumentReporter,
    orphans: Orphans,
  ) {
    const { config, poller, head } = device;
    this.store = openStore(context, config.name);
    this.saved = this.store.saved;
    this.ability = new Ability(context.clock, poller, config);
    this.agenda = new Agenda(context, this.saved);
    this.journal = new Journal(context, config.name, head, this.saved);
    this.writer = new Writer(poller.source, context.clock, config.readBackSeconds * 1000, this.saved);
    this.firstPoll = new Promise((resolve) => poller.once("polled", resolve));
    poller.on("polled", () => this.polled());
    context.timeline.onVerified(() => queueMicrotask(() => this.wake()));
    const onSwap = (device.onSwap = (): void => this.end(NEW_MAP, "all"));
    const { saved, journal, writer } = this;
    this.custody = new Custody({ clock: context.clock, device, saved, journal, writer, orphans, onSwap });
  }

  /** Accounts for a slot that the last run never saw the end of. */
  start(): void {
    const { run, schedule } = this.saved;
    const restart: Ending = { cause: "restart", reason: "the agent stopped without warning" };
    const now = this.now();
    if (run) this.journal.ended(run, restart, isNaN(now) ? {} : { until: Math.min(now, run.slot.until) });
    this.saved.run = undefined;
    if (this.saved.notReleased && !this.saved.hold) this.journal.alarm("notReleased", MAY_BE_HELD);
    if (!this.device.config.dispatch)
      this.end({ cause: "limit", reason: "the config no longer allows dispatch" }, "all");
    if (this.saved.thing !== this.context.thing) this.end(DISOWNED, "all");
    this.saved.thing = this.context.thing;
    this.device.head.once("fetched", (shadow) => void this.compareWith(shadow, schedule));
    this.wake();
  }

  status(): DispatchStatus | undefined {
    const { run, saved } = this;
    const { schedule, next } = this.agenda;
    if (!this.device.config.dispatch && !saved.hold) return undefined;
    const { id, by } = run?.planned ?? schedule ?? {};
    return {
      state: run ? "running" : saved.hold ? "releasing" : next ? "waiting" : "idle",
      ...this.ability.shown,
      id,
      by,
      slot: run?.slot,
      following: run?.following,
      next: next?.slot,
      slotsLeft: schedule?.slots.length,
      last: saved.last,
      writes: saved.writes ?? 0,
    };
  }

  /** Takes a schedule whole, or leaves all as it was. Undefined if the order is no longer known to stand. */
  async take(order: DispatchOrder, gate: Gate): Promise<Result | undefined> {
    await this.firstPoll;
    return this.inTurn(async () => {
      const survey = await this.ability.survey(this.saved.hold?.found).catch(problemOf);
      if (typeof survey === "string") return ["refused", `the device cannot be read: ${survey}`];
      const refusal = gate.objection(survey.reading.map) ?? this.refusalOf(order, survey);
      return refusal ?? (gate.isWanted() ? this.accept(order, gate, survey) : undefined);
    });
  }

  /** Drops the schedule at once, and resolves after one try at giving the battery back. */
  async release(issuer: string | undefined, why = "it was released on request"): Promise<Result> {
    const { hold, schedule } = this.saved;
    this.end({ cause: "requested", reason: issuer ? `${why} by ${issuer}` : why }, "all");
    const isSaved = !schedule || this.store.save();
    const problem = await this.inTurn(() => this.giveBack(true));
    if (problem) return ["unknown", `not yet released, and the agent keeps trying: ${problem}`];
    if (!isSaved)
      return ["unknown", "released, but stateDir cannot be written, so a restart could resume it"];
    if (hold) return ["applied", "released, and read back"];
    return ["applied", schedule ? "the schedule is dropped" : "there was nothing to release"];
  }

  /** Ends the slot that runs, and releases. Later slots stay for the next start. */
  async stop(): Promise<void> {
    const { clock } = this.context;
    this.phase = "stopping";
    this.end({ cause: "shutdown", reason: "the agent was stopped" });
    const tries = async (): Promise<void> => {
      while (this.phase === "stopping" && (await this.inTurn(() => this.giveBack())))
        await pause(clock, STOP_RETRY_MS);
    };
    if (this.saved.hold) await within(clock, RELEASE_MS, tries());
    if (this.saved.hold)
      this.journal.alarm("notReleased", "the agent stopped before it could release the battery");
    this.settle();
    this.phase = "stopped";
    for (const cancel of this.timers) cancel();
  }

  private now(): number {
    return this.agenda.now(this.run !== undefined);
  }

  /** Takes the head as the last run left it, and the schedule that was on disk. */
  private async compareWith(head: Fetched, stored: Schedule | undefined): Promise<void> {
    const shown = parseDispatchStatus(head.reported.dispatch);
    // It was deleted, or written by an older agent, so no sender knows of the schedule.
    if (!shown && stored && this.agenda.schedule?.id === stored.id) this.end(DISOWNED, "all");
    if (shown) await this.custody.recover(shown, head);
    this.wake();
  }

  private wattsIn({ map, document }: Reading): number | undefined {
    return measure({ ...document, derived: this.device.derived, profile: map.profile }).battery?.W;
  }

  private polled(): void {
    const { poller } = this.device;
    this.polledAt = this.context.clock.monotonic();
    const poll = poller.answers ? poller.latest : undefined;
    const ending = this.run?.see(poll?.at ?? this.polledAt, poll && this.wattsIn(poll));
    if (ending) this.end(ending);
    if (this.ability.needsSurvey || this.saved.hold || this.agenda.next || this.journal.hasNews) this.wake();
  }

  /** Ends the slot that runs, and perhaps those after it. The release follows in turn. */
  private end(ending: Ending, which: "slot" | "all" = "slot"): void {
    const { run } = this;
    if (run) {
      run.ending = ending;
      this.journal.ended(run.planned, ending, { until: this.now(), ...run.energy() });
      this.run = this.saved.run = undefined;
    }
    if (which === "slot") return;
    const { next } = this.agenda;
    const more = this.agenda.replace(undefined).length - 1;
    const reason = more > 0 ? `${ending.reason}; nor will the ${more} after it` : ending.reason;
    if (next) this.journal.ended(next, { ...ending, reason });
  }

  private endWhatIsOver(): void {
    if (this.run && this.now() >= this.run.slot.until) this.end({ cause: "ended", reason: "its time is up" });
    for (let next; (next = this.agenda.next) && this.now() >= next.slot.until; this.agenda.shift())
      this.journal.ended(next, { cause: "missed", reason: "its time passed while it could not be started" });
  }

  private wake(): void {
    if (this.phase !== "running") return;
    this.endWhatIsOver();
    if (this.isTurnWaiting) return;
    this.isTurnWaiting = true;
    this.inTurn(async () => {
      this.isTurnWaiting = false;
      if (this.phase === "running") await this.advance();
      await this.giveBack();
    }).catch((error: unknown) => this.context.faults.raiseError(`${this.device.config.name} control`, error));
  }

  private inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const done = this.turns.then(work).finally(() => this.settle());
    this.turns = done.catch(() => undefined);
    return done;
  }

  /** Tells what a turn has changed, saves it, and plans the next. */
  private settle(): void {
    if (this.phase === "stopped") return;
    const { run, journal } = this;
    const astray =
      run?.following === false ? "the battery's power has been off the setpoint for 30 s" : undefined;
    journal.alarm("notFollowed", astray);
    const shown = JSON.stringify(this.status());
    journal.flush();
    this.store.saveChanges();
    // A moment later, so that one update shows both the status and an order's outcome.
    if (shown !== this.shown) setImmediate(() => this.device.head.sync.update());
    this.shown = shown;
    this.plan();
  }

  /** Wakes at the next start or end. Each poll wakes it too, and one is asked for if the battery needs watching. */
  private plan(): void {
    const { run, saved } = this;
    const edge = run?.slot.until ?? this.agenda.next?.slot.from ?? NaN;
    const untilEdge = edge - this.now();
    const { clock } = this.context;
    const poll = (): void => void this.device.poller.repeater.runNow();
    for (const cancel of this.timers.splice(0)) cancel();
    if (run || untilEdge > 0) this.timers.push(clock.after(untilEdge, () => this.wake()));
    if (saved.hold || untilEdge <= 0)
      this.timers.push(clock.after(this.polledAt + WATCH_MS - clock.monotonic(), poll));
  }

  private refusalOf({ slots }: DispatchOrder, { reading, drive }: Survey): Result | undefined {
    if (this.phase !== "running") return ["refused", "the agent is stopping"];
    if (typeof drive === "string") return ["refused", drive];
    const now = this.now();
    const ahead = slots.filter(({ until }) => until > now);
    if (ahead.length === 0) return ["expired", "it had ended before the agent could take it"];
    const { found } = this.saved.hold ?? {};
    for (const { from, W } of ahead) {
      const objection = drive[from <= now ? "objection" : "excess"](reading.document, W, found);
      if (objection) return ["refused", objection.reason];
    }
    const debt = this.custody.debt(reading.map);
    return debt === undefined ? undefined : ["refused", debt];
  }

  private async accept(
    { id, issuer: by, slots }: DispatchOrder,
    gate: Gate,
    survey: Survey,
  ): Promise<Result> {
    if (!gate.record()) return ["refused", NO_DISK];
    const now = this.now();
    const ahead = slots.filter(({ until }) => until > now);
    this.end(
      { cause: "replaced", reason: `another schedule${by ? `, by ${by},` : ""} took its place` },
      "all",
    );
    this.agenda.replace({ id, by, map: survey.reading.map.id, slots: ahead });
    const from = ahead[0]?.from ?? now;
    let ending: Ending | undefined;
    if (from <= now) ending = await this.begin(survey);
    else if (!this.store.save()) ending = { cause: "failed", reason: NO_DISK };
    if (ending?.cause === "ended" && this.agenda.next) return ["applied", "accepted; its first slot is over"];
    if (ending && this.agenda.schedule?.id === id) this.end(ending, "all");
    await this.giveBack();
    if (ending) return [ending.cause === "ended" ? "expired" : "failed", ending.reason];
    return ["applied", from <= now ? "the setpoint read back" : `accepted; it begins at ${timeOf(from)}`];
  }

  private isDue(): boolean {
    this.endWhatIsOver();
    return this.phase === "running" && !this.run && this.now() >= (this.agenda.next?.slot.from ?? Infinity);
  }

  /** A slot that is due waits for a device that cannot be read, until its time is over. */
  private async advance(): Promise<void> {
    if (this.run) await this.keep(this.run);
    if (!(this.isDue() && this.device.poller.answers) && !this.ability.needsSurvey) return;
    const survey = await this.ability.survey(this.saved.hold?.found).catch(() => undefined);
    if (!survey) return;
    const { reading, drive } = survey;
    if ((this.agenda.schedule?.map ?? reading.map.id) !== reading.map.id) this.end(NEW_MAP, "all");
    if (!this.isDue() || this.custody.debt(reading.map) || typeof drive === "string") return;
    if (drive.objection(reading.document, 0)?.cause === "unreadable") return;
    await this.begin(survey);
    // The next may have fallen due meanwhile, and needs no release before it.
    if (this.isDue()) await this.advance();
  }

  /** Starts the next slot. Gives the reason if its setpoint is not in place. */
  private async begin({ reading, drive }: Survey): Promise<Ending | undefined> {
    const { saved, store, device, writer } = this;
    const planned = this.agenda.next;
    if (!planned) return undefined;
    this.agenda.shift();
    const skip = (ending: Ending): Ending => (this.journal.ended(planned, ending), ending);
    if (typeof drive === "string") return skip({ cause: "failed", reason: drive });
    const objection = drive.objection(reading.document, planned.slot.W, saved.hold?.found);
    if (objection) return skip(objection);

    const earlier = saved.hold;
    const hold = earlier ?? holdOf(device.config.source, drive, reading);
    if (hold.found.model !== drive.model) return skip(NEW_MAP);
    Object.assign(saved, { hold, run: planned });
    if (!store.save()) {
      Object.assign(saved, { hold: earlier, run: undefined });
      return skip({ cause: "failed", reason: NO_DISK });
    }
    const { clock } = this.context;
    const options = { clock, writer, drive, found: hold.found, now: () => this.now() };
    const run = (this.run = new Run(planned, options));
    this.custody.renew();
    run.see(clock.monotonic(), this.wattsIn(reading));
    await this.keep(run, reading);
    while (!run.ending && planned.from === undefined) await this.keep(run);
    if (run.ending) return run.ending;
    this.journal.started(planned);
    this.journal.alarm("notReleased", undefined);
    return undefined;
  }

  private async keep(run: Run, fresh?: Reading): Promise<void> {
    const ending = await run.keep(fresh);
    this.endWhatIsOver();
    if (ending && this.run === run)
      this.end(ending, ["swapped", "opposite"].includes(ending.cause) ? "all" : "slot");
  }

  /** Gives the reason while a release is still owed. */
  private async giveBack(isRequested = false): Promise<string | undefined> {
    return this.run || this.phase === "stopped" ? undefined : this.custody.giveBack(isRequested);
  }
}
