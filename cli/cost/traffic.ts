/** What a device will send, estimated from one reading of it. */
import { isObject, jsonBytes } from "../../common/json.js";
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

export const MONTH_SECONDS = 30 * 86_400;

/** Ratings, limits and slow figures, which have units but seldom change. */
const STEADY = /Rtg|Rte|SoH|^(SoC|V|ACha|ADisCha)(Max|Min)$/;
/** The share of updates in which a point is supposed to have moved past its deadband. */
const PAST_DEADBAND = 0.5;
/** `state`, `reported`, `ts`, `readMs`, `version` and `clientToken`. */
const ENVELOPE_BYTES = 90;
/** The head's other keys: what is stored of them, and what changes in a report. */
const HEAD_EXTRAS = { stored: 280, patch: 30 };
/** `{"timestamp":1234567890}` in the metadata, for each point. */
const STAMP_BYTES = 24;

export type Cadence = Pick<
  DeviceConfig,
  "pollSeconds" | "reportSeconds" | "detailSeconds" | "heartbeatSeconds" | "deadbands"
>;

/** One shadow's updates. */
export interface ShadowTraffic {
  perMonth: number;
  patchBytes: number;
  storedBytes: number;
  /** The message that the rules see: the state and its metadata, before and after. */
  documentsBytes: number;
  /** For a head: the row that it becomes, and how many messages the Lambda publishes. */
  telemetry?: { bytes: number; messages: number };
}

const leaves = (value: unknown): number =>
  isObject(value) ? Object.values(value).reduce<number>((sum, child) => sum + leaves(child), 0) : 1;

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
    const period = Math.min(cadence.heartbeatSeconds, isHead ? cadence.reportSeconds : cadence.detailSeconds);
    const everything = diff(before, after);
    const changing = leaves(everything) > 0;
    const seconds = Math.max(
      changing ? period : cadence.heartbeatSeconds,
      isHead ? cadence.pollSeconds : cadence.detailSeconds,
    );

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
    return {
      perMonth: MONTH_SECONDS / seconds,
      patchBytes,
      storedBytes,
      documentsBytes: 2 * (2 * storedBytes + leaves(before) * STAMP_BYTES),
      telemetry: isHead ? { bytes: jsonBytes(toDerData(head)), messages } : undefined,
    };
  });
}
