/** What a battery could give to a new dispatch, as its head shows it. */
import type { Reading } from "../../protocol/derived.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import { toDerData } from "../sourceful/from-reading.js";
import { alarmIn, reserveIn } from "./objection.js";
import type { Headroom } from "./share.js";

/**
 * A dispatch pins 124's window, which is no limit on the one that replaces it, and a reading may show it after the
 * release. A lasting limit that the agent found there is in the status.
 */
function withoutWindow(reading: Reading): Reading {
  const models = Object.entries(reading.models).map(([key, one]) => {
    const isControl = one.id === 124 && one.fixed;
    return [key, isControl ? { ...one, fixed: { ...one.fixed, StorCtl_Mod: 0 } } : one] as const;
  });
  return { ...reading, models: Object.fromEntries(models) };
}

/** Or why it can take no part. A share that the agent would refuse is one that the others could have had. */
export function headroomOf(reading: Reading, status: DispatchStatus): Headroom | string {
  const alarm = alarmIn(reading);
  if (alarm) return alarm.reason;
  // The telemetry gives no energy without a capacity, though the reserve binds all the same.
  const isAtReserve = (way: number): boolean => reserveIn(reading, way)?.cause === "reserve";
  return {
    ...toDerData(status.model === 124 ? withoutWindow(reading) : reading).battery,
    ...(isAtReserve(1) && { available_charge_Wh: 0 }),
    ...(isAtReserve(-1) && { available_discharge_Wh: 0 }),
    maxChargeW: status.maxChargeW,
    maxDischargeW: status.maxDischargeW,
  };
}
