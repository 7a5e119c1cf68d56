import type { Command } from "commander";
import type { HistoryOptions } from "../client/history.js";
import { UsageError } from "../shadow-sunspec/error.js";

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

function isoTime(text: string): number {
  const [, day, time = "00:00", zone = "Z"] = ISO.exec(text) ?? [];
  // `Date` would take 30 February for a day in March.
  const isRealDay = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  return isRealDay ? Date.parse(`${day}T${time}${zone.toUpperCase()}`) : NaN;
}

/** An ISO time (UTC unless it says otherwise), epoch ms, or an age such as `15m`. */
export function parseTime(given: string, now: number): number {
  const text = given.trim();
  const [, count, unit = ""] = /^(\d+(?:\.\d+)?)([smhdw])$/.exec(text) ?? [];
  // Ten digits are epoch seconds, and four a year: as ms, either would silently mean 1970.
  const epochMs = /^(0|\d{12,14})$/.test(text);
  const time = count ? now - Number(count) * (UNIT_MS[unit] ?? NaN) : epochMs ? Number(text) : isoTime(text);
  if (!Number.isNaN(time)) return time;
  const fix =
    "Give an ISO time such as 2026-03-14T09:15Z, epoch milliseconds, or an age such as 15m, 2h or 7d";
  throw new UsageError("BAD_TIME", `${JSON.stringify(given)} is not a time`, fix);
}

export interface RangeOptions {
  since?: string;
  until?: string;
  json?: boolean;
}

/** The argument and options that `history` and `events` share. */
export const withRangeOptions = (command: Command): Command =>
  command
    .argument("<thing/device>")
    .option("--since <time>", "an ISO time (UTC unless it has an offset), epoch ms, or an age: 15m, 2h, 7d")
    .option("--until <time>", "likewise")
    .option("--json", "print JSON, one to a line");

export function parseRange({ since, until }: RangeOptions, now = Date.now()): HistoryOptions {
  const [from, to] = [since, until].map((text) => (text === undefined ? undefined : parseTime(text, now)));
  if (from === undefined || to === undefined || from <= to) return { since: from, until: to };
  throw new UsageError("BAD_TIME", `--since ${since} is later than --until ${until}`, "Swap them");
}
