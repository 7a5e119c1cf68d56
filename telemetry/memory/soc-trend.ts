/** Notices a state of charge that keeps moving against the power. */
import type { Maybe } from "../../common/numbers.js";
import { amount, finite, shape } from "../../common/well-formed.js";
import type { Battery } from "../measure/battery.js";
import { REAL_POWER_W } from "./learned-sign.js";

/** What has flowed since the state of charge was `soc`. */
export interface Trend {
  soc: number;
  wattMs: number;
  ms: number;
  /** How many steps in a row went against the power. */
  strikes: number;
}

const STEP_PERCENT = 1;
/** One step may be a recalibration. */
const STRIKES = 3;

export const parseTrend = shape<Trend>(
  { soc: amount, wattMs: finite, ms: amount, strikes: amount },
  "soc",
  "wattMs",
  "ms",
  "strikes",
);

export const isContrary = (trend: Trend | undefined): boolean => (trend?.strikes ?? 0) >= STRIKES;

/** The battery's power is positive when it charges. */
export function followTrend(
  trend: Trend | undefined,
  { soc, W }: Battery,
  elapsedMs: Maybe,
): Trend | undefined {
  if (soc === undefined || W === undefined) return trend;
  const restart = (strikes: number): Trend => ({ soc, wattMs: 0, ms: 0, strikes });
  if (!trend || elapsedMs === undefined) return restart(trend?.strikes ?? 0);
  const [wattMs, ms] = [trend.wattMs + W * elapsedMs, trend.ms + elapsedMs];
  const step = soc - trend.soc;
  if (Math.abs(step) < STEP_PERCENT) return { ...trend, wattMs, ms };
  if (Math.abs(wattMs) <= REAL_POWER_W * ms) return restart(trend.strikes);
  return restart(step * wattMs < 0 ? Math.min(STRIKES, trend.strikes + 1) : 0);
}
