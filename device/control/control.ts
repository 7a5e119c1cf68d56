import { objectOr } from "../../common/json.js";
import { issuerIn, nameOf } from "../../protocol/commands.js";
import { DISPATCH_KEY } from "../../protocol/dispatch/schedule.js";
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
import { type Command, type Dated, type Junk, type Order, readDesired, readOrder } from "./desired.js";
import type { Dispatcher } from "./dispatch/dispatcher.js";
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
const DISPATCHED: Result = ["refused", "a dispatch is in control of this point; release it first"];
const NO_DISPATCH: Result = ["refused", "the controller's config does not allow dispatch for this device"];

/** AWS dates to the second. Within one, only a later get shows that a command came later. */
const cameAfter = (command: Dated, other: Dated): boolean =>
  command.givenAt > other.givenAt ||
  (command.givenAt === other.givenAt && Number(command.foundIn.version) > Number(other.foundIn.version));

const isRelease = ({ slots, flaw }: Order): boolean => slots.length === 0 && !flaw;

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
  /** The order in `desired` at the last get, and the identities of those that the dispatcher is working on. */
  private order?: Order;
  private readonly ordersUnderWay = new Set<string>();
  private readonly lanes = new Lanes({
    unstarted: () =>
      this.stopped ? [] : this.commands.filter(({ identity }) => !this.ledger.find(identity)),
    run: (command, mayYield) =>
      this.run(command, mayYield).catch((error: unknown) =>
        this.context.faults.raiseError(`${this.device.config.name} control`, error),
      ),
  });
  /** Commands that were under way when a stop overtook them. */
  private readonly overtaken = new WeakSet<Dated>();
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly device: DocumentReporter,
    private readonly dispatcher?: Dispatcher,
  ) {
    const { config, catalogue, head, poller } = device;
    this.ledger = new Ledger(head.state);
    this.maxima = new HeldMaxima(head.state);
    this.writable = readWritable(config.writable, catalogue);
    head.sharer = this;
    head.sync.answersStop = () =>
      this.requests.some((one) => ("path" in one ? isStop(one) : isRelease(one)) && this.hasEnded(one));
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
    const own = { map, takesTerms: map && true, dispatch: this.dispatcher?.status() };
    const claims = {
      open: this.requests.filter((command) => !this.hasEnded(command)),
      ended: this.requests.filter((command) => this.hasEnded(command)),
      outcomes: this.ledger.outcomes(this.context.timeline.now(), this.requests),
    };
    const { commands, desired } = shareRoom(claims, { ...reading, ...own }, known);
    return { reported: { ...own, commands }, desired };
  }

  /** Resolves when a write that is under way has its outcome. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.lanes.settle();
  }

  private get requests(): (Command | Order)[] {
    return this.order ? [...this.commands, this.order] : this.commands;
  }

  private fetched(shadow: Fetched): void {
    const { commands, junk } = readDesired(shadow);
    this.shadow = shadow;
    this.commands = commands.map((command) => ({
      ...command,
      foundIn: this.find(command)?.foundIn ?? shadow,
    }));
    const order = readOrder(shadow);
    if (order?.identity !== this.order?.identity) this.order = order;
    this.ledger.noteFetched(shadow, [...this.requests, ...junk]);
    for (const item of junk)
      if (!this.ledger.find(item.identity)) this.end(this.lineFor(item), ["refused", item.reason]);
    this.makeRoom(shadow.reported);
    this.lanes.start();
    void this.takeOrder();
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
    if (known.desired[DISPATCH_KEY] === undefined) this.order = undefined;
    this.ledger.noteCleared(known, this.requests);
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

  private hasEnded({ identity }: Dated): boolean {
    return this.ledger.find(identity)?.outcome !== undefined;
  }

  private find({ identity }: Dated): Dated | undefined {
    return this.requests.find((other) => other.identity === identity);
  }

  private sinceGet(): number {
    return this.context.clock.monotonic() - (this.shadow?.requestedAt ?? -Infinity);
  }

  /** Whether a recent get shows it still in `desired`. */
  private isWanted(request: Dated): boolean {
    const isRecent = this.sinceGet() < this.context.timeoutMs * 2;
    return !this.stopped && !!this.find(request) && !this.hasEnded(request) && isRecent;
  }

  /** The outcome of a command that may no longer be written. */
  private objection(command: Command): Result | undefined {
    const { config, poller } = this.device;
    const { path, givenAt, terms } = command;
    if (this.context.faults.of(TWIN)) return TWINNED;
    if (this.overtaken.has(command)) return OVERTAKEN;
    if (this.dispatcher?.custody.controls(path)) return DISPATCHED;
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
      isWanted: () => this.isWanted(command),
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

  private async takeOrder(): Promise<void> {
    const { order, ordersUnderWay, context, device } = this;
    if (!order || this.stopped || this.ledger.find(order.identity) || ordersUnderWay.has(order.identity))
      return;
    const line = this.lineFor(order);
    ordersUnderWay.add(order.identity);
    const result = await this.answer(order, line).catch((error: unknown): Result => {
      context.faults.raiseError(`${device.config.name} control`, error);
      return ["unknown", "the agent met an error; see its log"];
    });
    ordersUnderWay.delete(order.identity);
    if (this.stopped) return;
    if (!result) return this.find(order) && device.head.sync.refresh();
    if (this.ledger.lines.includes(line)) this.end(line, result);
    else this.dismiss(order, result);
  }

  /** Undefined if the order needs a fresh get. */
  private async answer(order: Order, line: Line): Promise<Result | undefined> {
    const { dispatcher, context, device } = this;
    const record = (): boolean => this.ledger.record(line);
    if (order.flaw) return ["refused", order.flaw];
    if (isRelease(order)) {
      // Releasing is safe even if it was meant for a twin, or the ledger cannot be written.
      const released = dispatcher?.release(order.issuer);
      record();
      const result = (await released) ?? ["applied", "there was nothing to release"];
      return context.faults.of(TWIN) ? ["unknown", TWINNED[1]] : result;
    }
    if (!dispatcher || !device.config.dispatch) return NO_DISPATCH;
    return dispatcher.take(order, {
      record,
      isWanted: () => this.isWanted(order),
      objection: (map) => {
        if (context.faults.of(TWIN)) return TWINNED;
        if (this.overtaken.has(order)) return OVERTAKEN;
        const terms = { map: order.map };
        const isStale = isForOtherMap({ ...order, terms }, map, this.shadow ?? order.foundIn);
        return isStale ? ["refused", "the device's map has changed since the dispatch was given"] : undefined;
      },
    });
  }

  /** A stop goes out of turn, so what it passes must not undo it afterwards, even after a restart. */
  private overtake(stop: Command): void {
    if (!isStop(stop)) return;
    if (this.order && !cameAfter(this.order, stop)) this.overtaken.add(this.order);
    void this.dispatcher?.release(issuerIn(stop.terms), `${this.nameOf(stop)} was told to stop`);
    for (const command of [...this.lanes.running, ...this.lanes.waiting]) {
      if (!undoes(command, stop) || cameAfter(command, stop)) continue;
      this.overtaken.add(command);
      this.dismiss(command, OVERTAKEN);
    }
  }

  /** Ends a command that has not been recorded for writing. One that has left `desired` is accounted for by the cloud. */
  private dismiss(command: Command | Order, result: Result): void {
    if (this.find(command) && !this.ledger.find(command.identity)) this.end(this.lineFor(command), result);
  }

  private lineFor(request: Command | Order | Junk): Line {
    const { identity, key, value, label, terms } = request;
    const point = "path" in request ? this.nameOf(request) : label;
    const issuer = "issuer" in request ? request.issuer : issuerIn(terms);
    return { identity, key, point, value, issuer, version: this.shadow?.version ?? 0 };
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
