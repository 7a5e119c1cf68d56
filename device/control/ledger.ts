import { member } from "../../common/json.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { CommandOutcome } from "../../protocol/head.js";
import type { Known } from "../cloud/shadow/get.js";
import type { StateFile } from "../host/state-file.js";
import type { Result } from "./judge.js";

/** AWS meters a shadow by its size, so outcomes do not stay. The events are the lasting record. */
const SHOWN_FOR_MS = 3_600_000;
const MAX_LINES = 64;
const MAX_REASON = 120;

/** One command that the agent has taken on. It is on disk before the write, which is why none runs twice. */
export interface Line extends Partial<Pick<CommandOutcome, "outcome" | "reason" | "ts">> {
  identity: string;
  key: string;
  point: string;
  value?: CommandOutcome["value"];
  version: number;
  issuer?: string;
  /** It has left `desired`, so the same identity there again is a new command. */
  cleared?: boolean;
}

/** The commands that have been started or ended, and which of their outcomes the head shows. */
export class Ledger {
  lines: Line[];

  constructor(private readonly state: StateFile) {
    const saved = state.section("commands", () => this.lines);
    this.lines = Array.isArray(saved) ? (saved as Line[]) : [];
  }

  /** The line of a command that is still in `desired`. */
  find(identity: string): Line | undefined {
    return this.lines.find((line) => line.identity === identity && !line.cleared);
  }

  /** Whether the line is now on disk. */
  record(line: Line): boolean {
    this.add(line);
    return this.state.save();
  }

  /** For a command that was not sent after all. */
  remove(line: Line): void {
    this.lines = this.lines.filter((other) => other !== line);
    this.state.save();
  }

  conclude(line: Line, [outcome, why]: Result, timestamp: number): DeviceEvent {
    const { point, value, issuer } = line;
    const reason = why.slice(0, MAX_REASON);
    this.add(Object.assign(line, { outcome, reason, ts: timestamp }));
    const severity = outcome === "applied" ? "info" : "warning";
    return {
      timestamp,
      kind: "command",
      name: "COMMAND",
      change: outcome,
      severity,
      point,
      value,
      reason,
      issuer,
    };
  }

  noteFetched(shadow: Known, desired: { identity: string }[]): void {
    this.noteCleared(shadow, desired);
    // The same value sent again within a second is the same command, and its sender awaits this version.
    for (const line of this.lines) if (!line.cleared) line.version = shadow.version ?? 0;
  }

  /** An outcome and the clearing of its command travel in one update, so either is proof of both. */
  noteCleared({ reported }: Known, stillDesired: { identity: string }[]): void {
    for (const line of this.lines) {
      const isShown = line.ts !== undefined && member(reported, "commands", line.key, "ts") === line.ts;
      if (isShown || !stillDesired.some(({ identity }) => identity === line.identity)) line.cleared = true;
    }
  }

  /**
   * The outcomes that the head may show, one for each key. First come those that it has yet to show, and of these the
   * junk's, which cannot wait in `desired` as `commands` can. Then the newest.
   */
  outcomes(now: number, commands: { identity: string }[]): [string, CommandOutcome][] {
    const rank = (line: Line): number =>
      line.cleared ? 2 : Number(commands.some(({ identity }) => identity === line.identity));
    const outcomes = new Map<string, CommandOutcome>();
    for (const line of this.lines.toReversed().sort((a, b) => rank(a) - rank(b))) {
      const { key, point, value, outcome, reason = "", version, ts = 0, cleared } = line;
      if (!outcome || outcomes.has(key) || (cleared && now - ts > SHOWN_FOR_MS)) continue;
      outcomes.set(key, { point, value, outcome, reason, version, ts });
    }
    return [...outcomes];
  }

  private add(line: Line): void {
    if (!this.lines.includes(line)) this.lines.push(line);
    if (this.lines.length <= MAX_LINES) return;
    const oldestCleared = this.lines.findIndex(({ cleared }) => cleared);
    this.lines.splice(Math.max(0, oldestCleared), 1);
  }
}
