/** What a device will send, estimated from one reading of it. */
import { periodMs } from "../../client/fleet/rows.js";
import { isObject, jsonBytes } from "../../common/json.js";
import { sampleBatchSeconds } from "../../device/config/cadence.js";
import type { DeviceConfig } from "../../device/config/schema.js";
import { Deadbands } from "../../device/document/deadbands.js";
import type { Reading } from "../../device/sources/source.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import { fillModel, toDocument } from "../../shadow-sunspec/codec/codec.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { diff } from "../../shadow-sunspec/shadows/patch.js";
import { select } from "../../shadow-sunspec/shadows/split.js";
import { valueAt } from "../../shadow-sunspec/values/point-name.js";
import { toDerData, toTelInv } from "../../telemetry/index.js";
import { MONTH_SECONDS } from "./prices.js";

/** Ratings, limits and slow figures, which have units but seldom change. */
const STEADY = /Rtg|Rte|SoH|^(SoC|V|ACha|ADisCha)(Max|Min)$/;
/** The share of updates in which a point is supposed to have moved past its deadband. */
const PAST_DEADBAND = 0.5;
/** The share of reports in which a power is supposed to step, and write the fleet's row early. Recordings give 0 to 0.7. */
const STEPPING = 0.2;
/** `state`, `reported`, `ts`, `readMs`, `version` and `clientToken`. */
export const ENVELOPE_BYTES = 90;
/** The head's other keys: what is stored of them, and what changes in a report. */
const HEAD_EXTRAS = { stored: 280, patch: 30 };
/** `{"timestamp":1234567890}` in the metadata, for each point. */
const STAMP_BYTES = 24;

export type HeadCadence = Pick<DeviceConfig, "reportSeconds" | "heartbeatSeconds"> & {
  sampleSeconds?: number;
};
export type Cadence = HeadCadence & Pick<DeviceConfig, "pollSeconds" | "detailSeconds" | "deadbands">;

/** One shadow's updates. */
export interface ShadowTraffic {
  perMonth: number;
  /** The readings between a head's reports. */
  samples?: { perMonth: number; batchSeconds: number };
  patchBytes: number;
  storedBytes: number;
  /** The message that the rules see: the state and its metadata, before and after. */
  documentsBytes: number;
  /** For a head: the row that it becomes, how many messages the Lambda publishes, and how many DERs it has. */
  telemetry?: { bytes: number; messages: number; ders: number };
  /** For a head: the writes in a month to its row of the fleet's latest state. */
  fleetRows?: number;
}

/** In a span of reports that come at an even pace. */
export function fleetRowsIn(spanSeconds: number, reportSeconds: number, heartbeatSeconds: number): number {
  const regular = spanSeconds / Math.max(reportSeconds, periodMs(heartbeatSeconds) / 1000);
  return regular + STEPPING * (spanSeconds / reportSeconds - regular);
}

const leaves = (value: unknown): number =>
  isObject(value) ? Object.values(value).reduce<number>((sum, child) => sum + leaves(child), 0) : 1;

export const documentsBytesOf = (state: object, storedBytes: number): number =>
  2 * (2 * storedBytes + leaves(state) * STAMP_BYTES);

/** The same reading with every live measurement one count further on. */
function moved({ map, document }: Reading): SunSpecDocument {
  const nudge = (key: string, { point, name, repeat }: Slot): number | string => {
    const value =
      point.type === "sunssf" ? document.sf[key]?.[name] : valueAt(document, { key, repeat, name });
    const { notImplemented } = pointTypes[point.type];
    const isLive = point.units && !point.writable && !point.static && !STEADY.test(name);
    return isLive && typeof value === "number" && value !== notImplemented
      ? value + 1
      : (value ?? notImplemented);
  };
  return toDocument(
    map.models.map(({ id, slots }, key) => fillModel(id, slots, (slot) => nudge(String(key), slot))),
  );
}

/** The head, then each part. It supposes that every live measurement changes between any two reports. */
export function trafficOf(reading: Reading, cadence: Cadence, catalogue: Catalogue): ShadowTraffic[] {
  const later = moved(reading);
  return reading.map.plan.map((selection, part) => {
    const [before, after] = [select(reading.document, selection), select(later, selection)];
    const isHead = part === 0;
    const everything = diff(before, after);
    const changing = leaves(everything) > 0;
    const every = (wanted: number): number =>
      Math.max(
        Math.min(changing ? wanted : Infinity, cadence.heartbeatSeconds),
        isHead ? cadence.pollSeconds : cadence.detailSeconds,
      );
    const seconds = every(isHead ? cadence.reportSeconds : cadence.detailSeconds);
    const sampleSeconds = isHead ? Math.min(seconds, every(cadence.sampleSeconds ?? seconds)) : seconds;

    const damped = jsonBytes(
      diff(before, new Deadbands(cadence.deadbands, catalogue, !isHead).apply(before, after)),
    );
    const exactShare = Math.min(1, seconds / cadence.heartbeatSeconds);
    const unheld = exactShare + (1 - exactShare) * PAST_DEADBAND;
    const patchBytes =
      ENVELOPE_BYTES + damped + (jsonBytes(everything) - damped) * unheld + (isHead ? HEAD_EXTRAS.patch : 0);
    const storedBytes = ENVELOPE_BYTES + jsonBytes(before) + (isHead ? HEAD_EXTRAS.stored : 0);

    const head = { ...before, ts: Date.now(), readMs: 10, derived: { chargeWh: 1e6, dischargeWh: 1e6 } };
    const messages = toTelInv(head, { sender: "", device: "", processedAt: head.ts }) ? 2 : 1;
    const der = toDerData(head);
    return {
      perMonth: MONTH_SECONDS / seconds,
      samples: {
        perMonth: MONTH_SECONDS / sampleSeconds - MONTH_SECONDS / seconds,
        batchSeconds: sampleBatchSeconds(cadence.heartbeatSeconds),
      },
      patchBytes,
      storedBytes,
      documentsBytes: documentsBytesOf(before, storedBytes),
      fleetRows: isHead ? fleetRowsIn(MONTH_SECONDS, seconds, cadence.heartbeatSeconds) : 0,
      telemetry: isHead ? { bytes: jsonBytes(der), messages, ders: Object.keys(der).length } : undefined,
    };
  });
}
