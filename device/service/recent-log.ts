import type { LogLine } from "../../protocol/fleet/examination.js";
import type { Clock } from "../host/clock.js";
import type { Log, LogFields } from "../host/log.js";

const MAX_LINES = 200;
const MAX_LENGTH = 2000;

/** Keeps the latest lines above `debug` in memory, whatever level is written out. */
export function keepingRecent(log: Log, clock: Clock): Log {
  const lines: LogLine[] = [];
  const at = (level: "info" | "warn") => (fields: LogFields, text: string) => {
    // It ends at a space, since half of a secret would not be recognised as one.
    const message =
      text.length > MAX_LENGTH ? `${text.slice(0, text.lastIndexOf(" ", MAX_LENGTH) + 1)}…` : text;
    const time = new Date(clock.wall()).toISOString();
    if (lines.push({ time, level, code: fields.code?.toString(), message }) > MAX_LINES) lines.shift();
    log[level](fields, text);
  };
  return { debug: log.debug, info: at("info"), warn: at("warn"), recent: () => [...lines] };
}
