/** Learns a battery's sign convention from `ChaSt`, which may lag a reversal by many seconds. */
import { amount, flag, oneOf, shape } from "../../common/well-formed.js";
import type { BatteryPositive } from "../../protocol/derived.js";
import type { Battery } from "../measure/battery.js";
import { shownByChaSt } from "../measure/signs.js";

export interface Learned {
  positive: BatteryPositive;
  /** How often `ChaSt` has agreed, up to `POLLS`. */
  polls: number;
  /** How long it has agreed while real power flowed, up to `SETTLED_MS`; absent if it never has. */
  firmMs?: number;
  /** `ChaSt` when it last agreed. */
  chaSt?: number;
  /** The present run of readings that contradict it. */
  against?: { polls: number; ms: number; quick: boolean };
}

const POLLS = 3;
const SETTLED_MS = 15_000;
const LONGEST_LAG_MS = 120_000;
/** Below this, standby drain can flow against the state. */
export const REAL_POWER_W = 50;

export const parseLearned = shape<Learned>(
  {
    positive: oneOf("charge", "discharge"),
    polls: amount,
    firmMs: amount,
    chaSt: amount,
    against: shape<NonNullable<Learned["against"]>>(
      { polls: amount, ms: amount, quick: flag },
      "polls",
      "ms",
    ),
  },
  "positive",
  "polls",
);

export const settled = (positive: BatteryPositive): Learned => ({
  positive,
  polls: POLLS,
  firmMs: SETTLED_MS,
});

/** Whether energy may be counted by it. */
export const isConfirmed = (learned: Learned | undefined): boolean =>
  learned !== undefined && learned.polls >= POLLS && !learned.against?.quick;

export function learn(
  learned: Learned | undefined,
  battery: Battery,
  elapsedMs: number,
): Learned | undefined {
  const shown = shownByChaSt(battery);
  if (!shown) return learned?.against ? { ...learned, against: undefined } : learned;
  const { chaSt, W } = battery;
  const isReal = W === undefined || Math.abs(W) >= REAL_POWER_W;

  if (!learned || learned.positive === shown) {
    const firmMs = isReal ? Math.min(SETTLED_MS, (learned?.firmMs ?? 0) + elapsedMs) : learned?.firmMs;
    return { positive: shown, polls: Math.min(POLLS, (learned?.polls ?? 0) + 1), firmMs, chaSt };
  }
  if (!isReal && learned.firmMs !== undefined) return learned;

  // Power that turns first is a lag. If `ChaSt` turns alone soon after learning, it was learned during a lag.
  const quick = learned.firmMs === undefined || (learned.firmMs < SETTLED_MS && chaSt !== learned.chaSt);
  const { polls = 0, ms = 0 } = learned.against ?? {};
  const against = { polls: polls + 1, ms: ms + (polls > 0 ? elapsedMs : 0), quick };
  if (against.polls < POLLS || (!quick && against.ms < LONGEST_LAG_MS)) return { ...learned, against };
  return { positive: shown, polls: POLLS, firmMs: isReal ? 0 : undefined, chaSt };
}

export const isSettled = (learned: Learned | undefined): learned is Learned => learned?.firmMs === SETTLED_MS;
