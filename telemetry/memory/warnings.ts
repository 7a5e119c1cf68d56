import { COUNTERS, type Derived, RATED } from "../../protocol/derived.js";
import { omissions } from "../measure/explain.js";
import { meterModels } from "../measure/meter.js";
import type { Pv } from "../measure/pv.js";
import type { Unit } from "../measure/scaled-points.js";
import { isSettled } from "./learned-sign.js";
import type { Memory } from "./memory.js";
import { isContrary } from "./soc-trend.js";

/** By code. The text stays the same while a warning stands, so that it can be logged once. */
export function standingWarnings(
  memory: Memory,
  derived: Derived,
  unit: Unit,
  pv?: Pv,
): Record<string, string> {
  const warnings = omissions(unit, derived, pv);
  const { batteryPositive, batteryRule, meterIndex } = derived;
  const fix = `If the sign is wrong, set batteryPositive: ${batteryPositive === "charge" ? "discharge" : "charge"}`;

  if (batteryRule && isContrary(memory.trend))
    warnings.SOC_AGAINST_SIGN = `The state of charge keeps moving against the battery's power. ${fix}`;
  if (batteryRule && isSettled(memory.learned) && memory.learned.positive !== batteryPositive)
    warnings.CHAST_AGAINST_SIGN = `ChaSt shows that positive power means ${memory.learned.positive}. ${fix}`;

  const doubted = COUNTERS.filter((name) => memory.counters?.[name]?.doubt);
  if (doubted.length > 0)
    warnings.COUNTER_HELD = `The device's ${doubted.join(" and ")} total fell or leapt. The last good one is held until the new one lasts`;
  const absurd = RATED.filter((der) => memory.overRating?.[der]);
  if (absurd.length > 0)
    warnings.POWER_OVER_RATING = `The ${absurd.join(" and ")} power is far beyond the device's rating. It is left out unless it lasts`;
  if (meterIndex && !meterModels(unit)[meterIndex])
    warnings.METER_MISSING = `The device has no meter ${meterIndex}. Correct meterIndex, which counts from 0`;
  return warnings;
}
