/** A slot's values as people write them. Each gives undefined for what it cannot read with certainty. */
import { parseDuration, parseTime } from "../../common/time.js";
import { parseNumber } from "../trace/numbers.js";

/** `3,000` and `3.000` are 3 or 3000, according to the country. */
function wholeIn(text: string, unit: string): number | undefined {
  const readings = [parseNumber(text, "point", unit), parseNumber(text, "comma", unit)];
  const [only, other] = new Set(readings.filter((value) => !Number.isNaN(value)));
  return other === undefined && Number.isInteger(only) ? only : undefined;
}

export const VALUES = {
  watts: {
    name: "power",
    read: (text: string) => wholeIn(text, "w"),
    fix: "Give whole watts, such as 3000 to charge or -3000 to discharge",
  },
  seconds: {
    name: "length",
    read(text: string) {
      const ms = parseDuration(text.toLowerCase().replace(/(?<=\d)\s+|(?<=m)in\s*$/g, ""));
      const seconds = ms === undefined ? wholeIn(text, "s") : Math.round(ms) / 1000;
      return Number.isInteger(seconds) && Number(seconds) > 0 ? seconds : undefined;
    },
    fix: "Give whole seconds above 0, or a span such as 15m or 2h",
  },
  at: {
    name: "start",
    read(text: string) {
      // `parseTime` would take a span for an age, by this machine's clock.
      try {
        return parseTime(text, NaN) || undefined;
      } catch {
        return undefined;
      }
    },
    fix: "Give an ISO time such as 2026-03-14T17:00+01:00 (UTC without an offset), or epoch milliseconds",
  },
} satisfies Record<string, { name: string; read: (text: string) => number | undefined; fix: string }>;

export const isNow = (text: string): boolean => text.trim().toLowerCase() === "now";
