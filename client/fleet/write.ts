/** A shadow → its row. The Lambdas write them as updates come, and a reader makes up for those that are missing. */
import { SunbridgeError } from "../../common/error.js";
import { compact } from "../../common/numbers.js";
import { finite, flag, shape, text } from "../../common/well-formed.js";
import type { DeviceKind } from "../../protocol/head.js";
import { parseCommon } from "../../protocol/parse-head.js";
import { figuresOf } from "../../telemetry/fleet/figures.js";
import type { ClassicOptions } from "../aws/classic.js";
import { readClassic, readerFor, type Reading } from "../devices/readers.js";
import { isPossibleTime } from "../store/possible-time.js";
import { listedBy } from "../things/fleet.js";
import type { AgentRow, HeadRow } from "./rows.js";

/** A device's own text must not make a row cost more to write, or the fleet more to read. */
const MAX_TEXT = 64;
const MAX_ALARMS = 32;

export const clipped = (words: string): string => words.slice(0, MAX_TEXT);

/** A shadow that cannot be understood has no reading. Ingest says why. */
function ifUnderstood<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof SunbridgeError) return undefined;
    throw error;
  }
}

function readingPart(reading: Reading | undefined, writtenAt: number): Omit<HeadRow, "device" | "kind"> {
  if (!reading) return { type: "head", figures: {}, alarms: [] };
  const der = reading.der(reading.ts) ?? {};
  const make = (der.battery ?? der.pv ?? der.charger ?? der.meter)?.make;
  return compact({
    type: "head",
    timestamp: isPossibleTime(reading.ts, writtenAt) ? reading.ts : writtenAt,
    make: make && clipped(make),
    SoC_nom_fract: der.battery?.SoC_nom_fract,
    figures: figuresOf(der),
    alarms: [...new Set(reading.alarms().map(clipped))].slice(0, MAX_ALARMS),
  });
}

export function headRow(head: { kind: DeviceKind; device: string }, reported: unknown, at: number): HeadRow {
  const { link, heartbeatSeconds, dispatch } = ifUnderstood(() => parseCommon(reported)) ?? {};
  const reading = ifUnderstood(() => readerFor(head.kind)(reported));
  return compact({
    ...head,
    link: link && compact({ ...link, reason: link.reason && clipped(link.reason) }),
    heartbeatSeconds,
    dispatch,
    ...readingPart(reading, at),
  });
}

/** Undefined for a classic shadow that is no device's. */
export function classicRow(options: ClassicOptions, reported: unknown, at: number): HeadRow | undefined {
  const reading = ifUnderstood(() => readClassic(reported, at, options));
  return reading && { device: options.device, kind: "sunspec", classic: true, ...readingPart(reading, at) };
}

const parseAgent = shape<Pick<AgentRow, "online" | "version" | "twinSince">>({
  online: flag,
  version: (value) => text(value)?.slice(0, MAX_TEXT),
  twinSince: finite,
});

export const agentRow = (reported: Record<string, unknown> | undefined, since: number): AgentRow => ({
  type: "agent",
  ...parseAgent(reported),
  devices: Object.fromEntries(listedBy({ state: { reported } })),
  since,
});
