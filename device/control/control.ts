import { objectOr } from "../../common/json.js";
import { issuerIn, nameOf } from "../../protocol/commands.js";
import type { Head } from "../../protocol/head.js";
import type { Models } from "../../shadow-sunspec/document.js";
import { valueAt } from "../../shadow-sunspec/values/point-name.js";
import type { Fetched, Known } from "../cloud/shadow/get.js";
import { TWIN } from "../cloud/twin.js";
import type { DocumentReporter } from "../document/reporter.js";
import type { Context } from "../report/context.js";
import type { Sharer } from "../report/head.js";
import { isAction, isStop, undoes } from "./actions.js";
import { attempt } from "./attempt.js";
import { isForOtherMap, slotOf } from "./checks.js";
import { type Command, type Junk, readDesired } from "./desired.js";
import type { Result } from "./judge.js";
import { Lanes } from "./lanes.js";
import { Ledger, type Line } from "./ledger.js";
import { HeldMaxima } from "./limits/held.js";
import { mapKey } from "./map-change.js";
import { RESCALED } from "./rescaling.js";
import { crowdedOut, shareRoom } from "./room.js";
import { allowanceFor, readWritable, type Writable } from "./writable.js";

/** The least time between two gets for commands that wait. */
const RETRY_MS = 1000;
const OVERTAKEN: Result = ["refused", "a command to disconnect or stop was given after it, or with it"];
const TWINNED: Result = [
  "refused",
  "two controllers share this certificate, so it may be meant for the other",
];

/** AWS dates to the second. Within one, only a later get shows that a command came later. */
const cameAfter = (command: Command, other: Command): boolean =>
  command.givenAt > other.givenAt ||
  (command.givenAt === other.givenAt && Number(command.foundIn.version) > Number(other.foundIn.version));

/**
 * Takes each command in the head's `desired` to one outcome. A command is written only on the strength of a get
 * that has just been answered, so that one withdrawn or grown old while the link was down never runs.
 */
export class Control implements Sharer<Head> {
  private readonly ledger: Ledger;
  private readonly maxima: HeldMaxima;
  private readonly writable: Writable[];
  private shadow?: Fetched;
  /** The commands in `desired` at the last get, the most urgent first. */
  private commands: Command[] = [];
  private readonly lanes = new Lanes({
    unstarted: () =>
      this.stopped ? [] : this.commands.filter(({ identity }) => !this.ledger.find(identity)),
    run: (command, mayYield) =>
      this.run(command, mayYield).catch((error: unknown) =>
        this.context.faults.raiseError(`${this.device.config.name} control`, error),
      ),
  });
  /** Commands that were under way when a stop overtook them. */
  private readonly overtaken = new WeakSet<Command>();
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly device: DocumentReporter,
  ) {
    const { config, catalogue, head, poller } = device;
    this.ledger = new Ledger(head.state);
    this.maxima = new HeldMaxima(head.state);
    this.writable = readWritable(config.writable, catalogue);
    head.sharer = this;
    head.sync.answersStop = () => this.commands.some((command) => isStop(command) && this.hasEnded(command));
    head.on("fetched", (shadow) => this.fetched(shadow));
    head.on("held", (known) => this.held(known));
    poller.on("polled", () => this.polled());
  }

  /** Accounts for a write that the last run began and never saw the end of. */
  start(): void {
    for (const line of this.ledger.lines)
      if (!line.outcome)
        this.end(line, ["unknown", "the agent stopped during the write; it is not repeated"]);
  }

  beside(known: Known, reading: Partial<Head>): { reported: object; desired: object } {
    this.makeRoom(reading);
    const map = mapKey(known.reported.map, this.device.poller.latest?.map.id);
    const own = { map, takesTerms: map && true };
    const claims = {
      open: this.commands.filter((command) => !this.hasEnded(command)),
      ended: this.commands.filter((command) => this.hasEnded(command)),
      outcomes: this.ledger.outcomes(this.context.timeline.now(), this.commands),
    };
    const { commands, desired } = shareRoom(claims, { ...reading, ...own }, known);
    return { reported: { ...own, commands }, desired };
  }

  /** Resolves when a write that is under way has its outcome. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.lanes.settle();
  }

  private fetched(shadow: Fetched): void {
    const { commands, junk } = readDesired(shadow);
    this.shadow = shadow;
    this.commands = commands.map((command) => ({
      ...command,
      foundIn: this.find(command)?.foundIn ?? shadow,
    }));
    this.ledger.noteFetched(shadow, [...commands, ...junk]);
    for (const item of junk)
      if (!this.ledger.find(item.identity)) this.end(this.lineFor(item), ["refused", item.reason]);
    this.makeRoom(shadow.reported);
    this.lanes.start();
  }

  private makeRoom(reading: Partial<Head>): void {
    const open = this.commands.filter((command) => !this.hasEnded(command));
    for (const [command, reason] of crowdedOut(open, reading)) this.dismiss(command, ["refused", reason]);
  }

  /** An accepted update has cleared all of `desired` but the commands whose outcome it did not show. */
  private held(known: Known): void {
    if (known.version === this.shadow?.version) return;
    const models = objectOr(known.desired.models) as Models;
    this.commands = this.commands.filter(({ path }) => valueAt({ models }, path) !== undefined);
    this.ledger.noteCleared(known, this.commands);
  }

  /** Commands that wait may have expired, or their device may be back. */
  private polled(): void {
    if (this.lanes.isStalled && this.device.poller.answers && this.sinceGet() > RETRY_MS)
      return this.device.head.sync.refresh(this.lanes.waiting.some(isStop));
    for (const command of this.lanes.waiting) {
      const objection = this.objection(command);
      if (objection) this.dismiss(command, objection);
    }
  }

  private hasEnded({ identity }: Command): boolean {
    return this.ledger.find(identity)?.outcome !== undefined;
  }

  private find({ identity }: Command): Command | undefined {
    return this.commands.find((other) => other.identity === identity);
  }

  private sinceGet(): number {
    return this.context.clock.monotonic() - (this.shadow?.requestedAt ?? -Infinity);
  }

  /** The outcome of a command that may no longer be written. */
  private objection(command: Command): Result | undefined {
    const { config, poller } = this.device;
    const { path, givenAt, terms } = command;
    if (this.context.faults.of(TWIN)) return TWINNED;
    if (this.overtaken.has(command)) return OVERTAKEN;
    const now = (this.shadow?.timestamp ?? NaN) + this.sinceGet() / 1000;
    if (terms?.until !== undefined && !(now <= terms.until))
      return ["expired", "it was not written by the time that its sender gave"];
    const seconds =
      allowanceFor(this.writable, command, poller.latest?.map)?.maxAgeSeconds ??
      (isAction(path.name) ? config.actionSeconds : undefined);
    return seconds === undefined || now - givenAt <= seconds
      ? undefined
      : ["expired", `it was not written within ${seconds} s`];
  }

  private async run(command: Command, mayYield: boolean): Promise<void> {
    const { context, device } = this;
    let line: Line | undefined;
    const result = await attempt(context, device, {
      command,
      mayYield,
      writable: this.writable,
      maxima: this.maxima,
      head: this.shadow ?? command.foundIn,
      objection: () => this.objection(command),
      isWanted: () =>
        !this.stopped &&
        !!this.find(command) &&
        !this.hasEnded(command) &&
        this.sinceGet() < context.timeoutMs * 2,
      mayLinger: () => !this.stopped && !this.overtaken.has(command) && !!this.find(command),
      record: () => {
        this.overtake(command);
        return this.ledger.record((line = this.lineFor(command)));
      },
    });
    if (!result) return line && this.ledger.remove(line);
    // The sender's next try needs the new scale factor, which would otherwise wait for the cadence.
    const isShadowBehind = line ? result[0] === "applied" : result[1] === RESCALED;
    if (isShadowBehind && !this.stopped) await device.reportWrite(command.path);
    if (line) this.end(line, result);
    else this.dismiss(command, result);
  }

  /** A stop goes out of turn, so what it passes must not undo it afterwards, even after a restart. */
  private overtake(stop: Command): void {
    for (const command of [...this.lanes.running, ...this.lanes.waiting]) {
      if (!undoes(command, stop) || cameAfter(command, stop)) continue;
      this.overtaken.add(command);
      this.dismiss(command, OVERTAKEN);
    }
  }

  /** Ends a command that has not been recorded for writing. One that has left `desired` is accounted for by the cloud. */
  private dismiss(command: Command, result: Result): void {
    if (this.find(command) && !this.ledger.find(command.identity)) this.end(this.lineFor(command), result);
  }

  private lineFor(request: Command | Junk): Line {
    const { identity, key, value, label, terms } = request;
    const point = "path" in request ? this.nameOf(request) : label;
    return { identity, key, point, value, issuer: issuerIn(terms), version: this.shadow?.version ?? 0 };
  }

  /** After a swap, its position may hold a model that has no such point, and whose id would mislead. */
  private nameOf(command: Command): string {
    const map = this.device.poller.latest?.map;
    const isLost =
      !map || (isForOtherMap(command, map, this.shadow ?? command.foundIn) && !slotOf(map, command));
    return nameOf(command.path, command.modelId, isLost ? {} : Object.fromEntries(map.models.entries()));
  }

  private end(line: Line, result: Result): void {
    const event = this.ledger.conclude(line, result, this.context.timeline.now());
    const { point, value, outcome, reason } = line;
    const device = this.device.config.name;
    this.context.log.info(
      { device, point, value, outcome },
      `${device}: ${point}${value === undefined ? "" : ` = ${value}`} ${outcome}: ${reason}`,
    );
    this.device.head.announce([event]);
    this.device.head.sync.update();
  }
}
