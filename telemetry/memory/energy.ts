/** Integrates a battery's power into totals that never decrease. */
import type { Maybe } from "../../common/numbers.js";
import { amount, finite, shape } from "../../common/well-formed.js";
import type { BatteryPositive } from "../../protocol/derived.js";
import { REAL_POWER_W } from "./learned-sign.js";

export interface Energy {
  chargeWh: number;
  dischargeWh: number;
  /** The previous poll's power, with the device's own sign. */
  lastW?: number;
  /** Energy by the device's own sign, kept out of the totals until it is known which way that points. */
  plusWh?: number;
  minusWh?: number;
  /** How long real power has flowed meanwhile. */
  waitedMs?: number;
}

export const MS_PER_HOUR = 3_600_000;
/** A `ChaSt` that names no direction through this much flow never will. */
const LONGEST_WAIT_MS = 15 * 60_000;

export const parseEnergy = shape<Energy>(
  { chargeWh: amount, dischargeWh: amount, lastW: finite, plusWh: amount, minusWh: amount, waitedMs: amount },
  "chargeWh",
  "dischargeWh",
);

/** The area above zero under a straight line from one power to another, per unit of time. */
function positiveMean(from: number, to: number): number {
  if (from >= 0 && to >= 0) return (from + to) / 2;
  return from <= 0 && to <= 0 ? 0 : Math.max(from, to) ** 2 / (2 * Math.abs(from - to));
}

export interface Sample {
  W: Maybe;
  /** Undefined across a gap, in which nothing is counted. */
  elapsedMs: Maybe;
  positive: BatteryPositive;
  /** `ChaSt` may yet show that `positive` is wrong. */
  inDoubt: boolean;
}

export function integrate(energy: Energy | undefined, sample: Sample): Energy | undefined {
  const { W, elapsedMs = 0, positive, inDoubt } = sample;
  if (W === undefined) return energy && { ...energy, lastW: undefined };
  const { chargeWh = 0, dischargeWh = 0, lastW, ...waiting }: Partial<Energy> = energy ?? {};
  const hours = lastW === undefined ? 0 : elapsedMs / MS_PER_HOUR;
  const plusWh = (waiting.plusWh ?? 0) + positiveMean(lastW ?? 0, W) * hours;
  const minusWh = (waiting.minusWh ?? 0) + positiveMean(-(lastW ?? 0), -W) * hours;
  const flowedMs = Math.abs(W) >= REAL_POWER_W ? elapsedMs : 0;
  const waitedMs = inDoubt ? Math.min(LONGEST_WAIT_MS, (waiting.waitedMs ?? 0) + flowedMs) : undefined;
  if (inDoubt && waitedMs !== LONGEST_WAIT_MS)
    return { chargeWh, dischargeWh, lastW: W, plusWh, minusWh, waitedMs };
  return {
    chargeWh: chargeWh + (positive === "charge" ? plusWh : minusWh),
    dischargeWh: dischargeWh + (positive === "charge" ? minusWh : plusWh),
    lastW: W,
    waitedMs,
  };
}
