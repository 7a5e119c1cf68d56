import type { Catalogue } from "../../shadow-sunspec/catalogue.js";
import type { Models } from "../../shadow-sunspec/document.js";
import {
  formatPoint,
  parsePointName,
  type PointName,
  type PointPath,
  valueAt,
} from "../../shadow-sunspec/point-name.js";
import type { DeviceEvent } from "../../telemetry/wire.js";
import type { DeviceConfig } from "../config/schema.js";
import type { Context } from "../context.js";
import { objectOr } from "../json.js";
import type { Fetched, Known } from "../shadow/sync.js";
import type { StateFile } from "../state-file.js";
import type { DeviceMap, SunSpecReader } from "../sunspec/reader.js";
import { isAction } from "./actions.js";
import {
  checkMode,
  checkTarget,
  checkValue,
  modelsToCheck,
  NOT_LISTED,
  OUT_OF_ORDER,
  slotOf,
} from "./checks.js";
import { type Command, desiredOf, type Junk, readDesired } from "./desired.js";
import { Ledger, type Line } from "./ledger.js";
import { type Result, writeAndVerify } from "./write.js";

const MAX_REASON = 120;
/** The least time between two gets for commands that wait. */
const RETRY_MS = 1000;

export interface ControlledDevice {
  config: DeviceConfig;
  catalogue: Catalogue;
  reader: SunSpecReader;
  state: StateFile;
  /** The last map that was read, and whether the device answers now. */
  map: () => DeviceMap | undefined;
  reachable: () => boolean;
  /** Gets the head again. */
  refetch: () => void;
  /** Reads and reports a point that has been written. */
  report: (path: PointPath) => Promise<void>;
  announce: (event: DeviceEvent) => void;
}

/**
 * Takes each command in the head's `desired` to one outcome. A command is written only on the strength of a get
 * that has just been answered, so that one withdrawn or grown old while the link was down never runs.
 */
export class Control {
  private readonly ledger: Ledger;
  private readonly writable: PointName[];
  private shadow?: Fetched;
  /** The commands in `desired` at the last get. */
  private commands: Command[] = [];
  private draining?: Promise<void>;
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly device: ControlledDevice,
  ) {
    this.ledger = new Ledger(device.state);
    this.writable = device.config.writable.map((name) => parsePointName(name, device.catalogue));
  }

  /** Accounts for a write that the last run began and never saw the end of. */
  start(): void {
    for (const line of this.ledger.lines)
      if (!line.outcome)
        this.end(line, ["unknown", "the agent stopped during the write; it is not repeated"]);
  }

  fetched(shadow: Fetched): void {
    const { commands, junk } = readDesired(shadow);
    this.shadow = shadow;
    this.commands = commands;
    this.ledger.noteCleared(shadow, [...commands, ...junk]);
    for (const { identity } of [...commands, ...junk]) {
      // The same value sent again within a second is the same command, and its sender awaits this version.
      const line = this.ledger.find(identity);
      if (line) line.version = shadow.version ?? 0;
    }
    for (const item of junk)
      if (!this.ledger.find(item.identity)) this.end(this.begin(item), ["refused", item.reason]);
    this.drain();
  }

  /** An accepted update has cleared all of `desired` but the commands that had no outcome. */
  held(known: Known): void {
    if (known.version === this.shadow?.version) return;
    const models = objectOr(known.desired.models) as Models;
    this.commands = this.commands.filter(({ path }) => valueAt({ models }, path) !== undefined);
    this.ledger.noteCleared(known, this.commands);
  }

  /** The outcomes to show, and what stays in `desired`: the commands that have none yet. */
  view(spareBytes: number): { commands: object; desired: object } {
    return {
      commands: this.ledger.shown(this.context.timeline.now(), spareBytes),
      desired: desiredOf(this.commands.filter(({ identity }) => !this.ledger.find(identity)?.outcome)),
    };
  }

  /** Call after each poll: commands that wait may have expired, or their device may be back. */
  tick(): void {
    if (this.draining || this.waiting.length === 0) return;
    if (this.device.reachable() && this.sinceGet() > RETRY_MS) this.device.refetch();
    else for (const command of this.waiting) if (this.isExpired(command)) this.expire(command);
  }

  /** Resolves when a write that is under way has its outcome. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.draining;
  }

  private get waiting(): Command[] {
    return this.commands.filter(({ identity }) => !this.ledger.find(identity));
  }

  private sinceGet(): number {
    return this.context.clock.monotonic() - (this.shadow?.requestedAt ?? -Infinity);
  }

  private isExpired({ path, givenAt }: Command): boolean {
    const ageSeconds = (this.shadow?.timestamp ?? NaN) - givenAt + this.sinceGet() / 1000;
    return isAction(path.name) && !(ageSeconds <= this.device.config.actionSeconds);
  }

  private expire(command: Command): void {
    this.end(this.begin(command), [
      "expired",
      `it was not written within ${this.device.config.actionSeconds} s`,
    ]);
  }

  private drain(): void {
    this.draining ??= this.runWaiting()
      .catch((error: unknown) => this.context.faults.raiseError(`${this.device.config.name} control`, error))
      .finally(() => (this.draining = undefined));
  }

  private async runWaiting(): Promise<void> {
    // Of two reserves that move together, one may be valid only after the other. So each gets a second try.
    const tries = new Map<string, number>();
    const next = (round: number): Command | undefined =>
      this.waiting.find(({ identity }) => (tries.get(identity) ?? 0) === round);
    for (let command; !this.stopped && (command = next(0) ?? next(1));) {
      const round = tries.get(command.identity) ?? 0;
      tries.set(command.identity, round + 1);
      await this.run(command, round === 1);
    }
  }

  /** Returning without an outcome leaves the command waiting. */
  private async run(command: Command, isLastTry: boolean): Promise<void> {
    const { reader, config, state } = this.device;
    const refuse = (reason: string): void => this.end(this.begin(command), ["refused", reason]);
    const lastMap = this.device.map();
    if (!lastMap && !this.writable.some(({ name }) => name === command.path.name)) return refuse(NOT_LISTED);
    const early = lastMap && this.shadow && checkTarget(command, lastMap, this.shadow, this.writable);
    if (early) return refuse(early);
    if (this.isExpired(command)) return this.expire(command);
    if (!lastMap || !this.device.reachable()) return;

    const reading = await reader.readModels(modelsToCheck(lastMap, command)).catch(() => undefined);
    const slot = slotOf(lastMap, command);
    const stillWanted =
      this.waiting.some(({ identity }) => identity === command.identity) &&
      this.sinceGet() < this.context.timeoutMs * 2;
    if (reading?.map !== lastMap || !slot || !stillWanted || this.stopped) return;
    const current = valueAt(reading.document, command.path);
    if (current === undefined) return refuse("the point cannot be read");
    const refusal =
      checkValue(command, slot, reading.document) ??
      (config.writeInLocalMode ? undefined : checkMode(reading.document));
    if (refusal) return refusal === OUT_OF_ORDER && !isLastTry ? undefined : refuse(refusal);
    if (this.isExpired(command)) return this.expire(command);

    const line = this.begin(command);
    // Rewriting a setting wears the device's flash.
    if (current === command.value && !isAction(slot.name))
      return this.end(line, ["applied", "it already had this value"]);
    if (!state.save())
      return this.end(line, ["refused", "stateDir cannot be written, so a restart could repeat it"]);
    const result = await writeAndVerify(command, slot, reading, {
      reader,
      clock: this.context.clock,
      readBackMs: config.readBackSeconds * 1000,
    });
    if (!result) return this.ledger.remove(line);
    if (result[0] === "applied" && !this.stopped) await this.device.report(command.path);
    this.end(line, result);
  }

  private begin(request: Command | Junk): Line {
    const { identity, key, value, label } = request;
    const models = Object.fromEntries((this.device.map()?.models ?? []).entries());
    const point =
      "path" in request && request.path.key in models ? formatPoint({ models }, request.path) : label;
    return this.ledger.add({ identity, key, point, value, version: this.shadow?.version ?? 0 });
  }

  private end(line: Line, [outcome, why]: Result): void {
    const { point, value } = line;
    const [reason, ts] = [why.slice(0, MAX_REASON), this.context.timeline.now()];
    Object.assign(line, { outcome, reason, ts });
    const device = this.device.config.name;
    this.context.log.info(
      { device, point, value, outcome },
      `${device}: ${point}${value === undefined ? "" : ` = ${value}`} ${outcome}: ${reason}`,
    );
    const severity = outcome === "applied" ? "info" : "warning";
    this.device.announce({
      timestamp: ts,
      kind: "command",
      name: "COMMAND",
      change: outcome,
      severity,
      point,
      value,
      reason,
    });
  }
}
