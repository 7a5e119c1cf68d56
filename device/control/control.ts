import { jsonBytes, objectOr } from "../../common/json.js";
import type { Head } from "../../protocol/head.js";
import type { Models } from "../../shadow-sunspec/document.js";
import { HEAD_MODELS_BYTES } from "../../shadow-sunspec/shadows/packing.js";
import {
  formatPoint,
  parsePointName,
  type PointName,
  valueAt,
} from "../../shadow-sunspec/values/point-name.js";
import type { Fetched, Known } from "../cloud/shadow/get.js";
import type { DocumentReporter } from "../document/reporter.js";
import type { Context } from "../report/context.js";
import type { Sharer } from "../report/head.js";
import { isAction } from "./actions.js";
import { attempt, expired } from "./attempt.js";
import { type Command, desiredOf, type Junk, readDesired } from "./desired.js";
import { Ledger, type Line } from "./ledger.js";
import { mapKey } from "./map-change.js";
import type { Result } from "./write.js";

/** The least time between two gets for commands that wait. */
const RETRY_MS = 1000;
const MAX_ISSUER = 64;

/**
 * Takes each command in the head's `desired` to one outcome. A command is written only on the strength of a get
 * that has just been answered, so that one withdrawn or grown old while the link was down never runs.
 */
export class Control implements Sharer<Head> {
  private readonly ledger: Ledger;
  private readonly writable: PointName[];
  private shadow?: Fetched;
  /** The commands in `desired` at the last get, oldest first. */
  private commands: Command[] = [];
  private draining?: Promise<void>;
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly device: DocumentReporter,
  ) {
    const { config, catalogue, head, poller } = device;
    this.ledger = new Ledger(head.state);
    this.writable = config.writable.map((name) => parsePointName(name, catalogue));
    head.sharer = this;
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

  /** The outcomes to show, and what stays in `desired`: the commands that have none yet. */
  beside({ reported }: Known, { models, sf }: Partial<Head>): { reported: object; desired: object } {
    const commands = this.ledger.shown(
      this.context.timeline.now(),
      HEAD_MODELS_BYTES - jsonBytes({ models, sf }),
    );
    return {
      reported: { map: mapKey(reported.map, this.device.poller.latest?.map.id), takesTerms: true, commands },
      desired: desiredOf(this.commands.filter(({ identity }) => !this.ledger.find(identity)?.outcome)),
    };
  }

  /** Resolves when a write that is under way has its outcome. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.draining;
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
    this.draining ??= this.runWaiting()
      .catch((error: unknown) => this.context.faults.raiseError(`${this.device.config.name} control`, error))
      .finally(() => (this.draining = undefined));
  }

  /** An accepted update has cleared all of `desired` but the commands that had no outcome. */
  private held(known: Known): void {
    if (known.version === this.shadow?.version) return;
    const models = objectOr(known.desired.models) as Models;
    this.commands = this.commands.filter(({ path }) => valueAt({ models }, path) !== undefined);
    this.ledger.noteCleared(known, this.commands);
  }

  /** Commands that wait may have expired, or their device may be back. */
  private polled(): void {
    if (this.draining || this.waiting.length === 0) return;
    if (this.device.poller.answers && this.sinceGet() > RETRY_MS) return this.device.head.sync.refresh();
    for (const command of this.waiting)
      if (this.isExpired(command)) this.end(this.lineFor(command), expired(this.device.config));
  }

  private get waiting(): Command[] {
    return this.commands.filter(({ identity }) => !this.ledger.find(identity));
  }

  private find({ identity }: Command): Command | undefined {
    return this.commands.find((other) => other.identity === identity);
  }

  private sinceGet(): number {
    return this.context.clock.monotonic() - (this.shadow?.requestedAt ?? -Infinity);
  }

  private isExpired({ path, givenAt, terms }: Command): boolean {
    const now = (this.shadow?.timestamp ?? NaN) + this.sinceGet() / 1000;
    if (terms?.until !== undefined && !(now <= terms.until)) return true;
    return isAction(path.name) && !(now - givenAt <= this.device.config.actionSeconds);
  }

  /** Each gets two tries, since one may become valid only after another. */
  private async runWaiting(): Promise<void> {
    const tries = new Map<string, number>();
    const next = (round: number): Command | undefined =>
      this.waiting.find(({ identity }) => (tries.get(identity) ?? 0) === round);
    for (let command; !this.stopped && (command = next(0) ?? next(1));) {
      const round = tries.get(command.identity) ?? 0;
      tries.set(command.identity, round + 1);
      await this.run(command, round === 0);
    }
  }

  private async run(command: Command, mayYield: boolean): Promise<void> {
    const { context, device } = this;
    let line: Line | undefined;
    const result = await attempt(context, device, {
      command,
      mayYield,
      writable: this.writable,
      head: this.shadow ?? command.foundIn,
      isExpired: () => this.isExpired(command),
      isWanted: () => !this.stopped && !!this.find(command) && this.sinceGet() < context.timeoutMs * 2,
      record: () => this.ledger.record((line = this.lineFor(command))),
    });
    if (!result) return line && this.ledger.remove(line);
    if (line && result[0] === "applied" && !this.stopped) await device.reportWrite(command.path);
    this.end(line ?? this.lineFor(command), result);
  }

  private lineFor(request: Command | Junk): Line {
    const { identity, key, value, label, terms } = request;
    const models = Object.fromEntries((this.device.poller.latest?.map.models ?? []).entries());
    const point =
      "path" in request && request.path.key in models ? formatPoint({ models }, request.path) : label;
    const issuer = terms?.by?.slice(0, MAX_ISSUER);
    return { identity, key, point, value, issuer, version: this.shadow?.version ?? 0 };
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
