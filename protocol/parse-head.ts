/** An untrusted shadow → a head. */
import { SunbridgeError } from "../common/error.js";
import { isObject } from "../common/json.js";
import { refuseNewer } from "../common/newer-format.js";
import { amount, between, each, finite, flag, oneOf, shape, text, whole } from "../common/well-formed.js";
import type { ScaleFactors } from "../shadow-sunspec/document.js";
import { parseDocument } from "../shadow-sunspec/shadows/parse.js";
import { parseDerived } from "./derived.js";
import { parseDispatchStatus } from "./dispatch/status.js";
import { type CommandOutcome, type DeviceLink, type Head, type Ratings, WIRE_FORMAT } from "./head.js";

/** Another producer's shadow may not say how long its reading took, and that is never made up. */
export type ParsedHead = Omit<Head, "readMs"> & { readMs?: number };

/** Up to the end of the year 9999, the last that a timestamp can be written for. */
const time = between(0, 253_402_300_799_999);

export const parseLink = shape<DeviceLink>(
  { reachable: flag, since: time, reason: text },
  "reachable",
  "since",
);

const parseOutcome = shape<CommandOutcome>(
  {
    point: text,
    value: (value) => text(value) ?? finite(value),
    outcome: oneOf("applied", "refused", "failed", "expired", "unknown"),
    reason: text,
    version: whole,
    ts: time,
  },
  "point",
  "outcome",
  "reason",
  "version",
  "ts",
);

const parseSiblings = shape<Partial<Omit<Head, "models" | "sf">>>({
  format: whole,
  ts: time,
  readMs: amount,
  parts: whole,
  derived: parseDerived,
  link: parseLink,
  heartbeatSeconds: amount,
  utcOffsetMinutes: between(-1439, 1439),
  ratings: shape<Ratings>({
    breakerA: amount,
    breakerBreakingA: amount,
    breakerV: amount,
    inverterW: amount,
    mpptMinV: amount,
    mpptMaxV: amount,
    arrayV: amount,
    arrayA: amount,
  }),
  map: shape<NonNullable<Head["map"]>>({ id: text, previous: text }, "id"),
  profile: text,
  takesTerms: flag,
  commands: each(parseOutcome),
  dispatch: parseDispatchStatus,
});

/** The well-formed keys beside a reading, for any kind of device. Throws SHADOW_TOO_NEW. */
export function parseCommon(reported: unknown): Partial<Omit<Head, "models" | "sf">> & { format: number } {
  const { format = WIRE_FORMAT, ...siblings } = parseSiblings(reported) ?? {};
  const fix = "Upgrade Sunbridge here to the agent's release";
  refuseNewer("the shadow", format, WIRE_FORMAT, { code: "SHADOW_TOO_NEW", fix });
  return { format, ...siblings };
}

export function headTime(ts: number | undefined): number {
  if (ts !== undefined) return Math.round(ts);
  throw new SunbridgeError(
    "SHADOW_MALFORMED",
    "the shadow's ts is not a time in milliseconds",
    "Correct what writes it; a running Sunbridge agent repairs its own shadows",
  );
}

/** As AWS leaves a shadow that has only `desired`, and as the agent writes one before its first reading. */
function awaitsReading(reported: unknown): boolean {
  if (!isObject(reported)) return reported === undefined || reported === null;
  const keys = Object.keys(reported);
  const hasReading = keys.some((key) => key === "models" || key === "ts" || /^\d+$/.test(key));
  return !hasReading && (keys.length === 0 || keys.includes("format") || keys.includes("link"));
}

/**
 * Checks a head's `reported`, and drops those keys beside `models` that are malformed. It gives undefined if the
 * device has not been read yet, and throws SHADOW_MALFORMED or SHADOW_TOO_NEW. For another producer's shadow,
 * `scaleFactors` (by model id) and `fallbackTs` supply what it lacks.
 */
export function parseHead(
  reported: unknown,
  scaleFactors?: Record<number, ScaleFactors>,
  fallbackTs?: number,
): ParsedHead | undefined {
  const { format, ts = fallbackTs, parts = 0, ...siblings } = parseCommon(reported);
  if (awaitsReading(reported)) return undefined;
  const document = parseDocument(reported, scaleFactors);
  return { format, ts: headTime(ts), parts, ...document, ...siblings };
}
