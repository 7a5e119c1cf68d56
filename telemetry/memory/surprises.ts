/** Believes a surprising value only once it lasts. */
import type { Maybe } from "../../common/numbers.js";
import { amount, finite, shape } from "../../common/well-formed.js";
import { MS_PER_HOUR } from "./energy.js";

/** A run of surprising readings that agree with each other. */
export interface Doubt {
  value: number;
  polls: number;
  ms: number;
}

export interface CounterMemory {
  /** The last good total. */
  wh: number;
  /** How long it has stood still, up to an hour. */
  stillMs?: number;
  /** How long the device has shown nothing. */
  blankMs?: number;
  doubt?: Doubt;
}

export const POLLS = 3;
/** How long a value must last when accepting it in error would do lasting harm. */
export const PATIENCE_MS = 60_000;
/** Some counters move in whole kilowatt-hours. */
const STEP_WH = 2000;
const UNRATED_W = 1e6;

export const parseDoubt = shape<Doubt>({ value: finite, polls: amount, ms: amount }, "value", "polls", "ms");

const extend = (doubt: Doubt | undefined, value: number, elapsedMs: number): Doubt =>
  doubt
    ? { value, polls: Math.min(POLLS, doubt.polls + 1), ms: Math.min(PATIENCE_MS, doubt.ms + elapsedMs) }
    : { value, polls: 1, ms: 0 };

export const hasLasted = (doubt: Doubt | undefined, ms: number): boolean =>
  doubt !== undefined && doubt.polls >= POLLS && doubt.ms >= ms;

/** Follows power that is beyond its rating. */
export function doubtPower(doubt: Doubt | undefined, W: number, elapsedMs: number): Doubt {
  const ratio = doubt ? Math.abs(W / doubt.value) : 0;
  return extend(ratio > 0.5 && ratio < 2 ? doubt : undefined, W, elapsedMs);
}

/** Holds the last good total while a counter shows nothing, falls, or leaps by more than could have flowed. */
export function followCounter(
  memory: CounterMemory,
  wh: Maybe,
  elapsedMs: number,
  ratedW = UNRATED_W,
): CounterMemory {
  const stillMs = Math.min(MS_PER_HOUR, (memory.stillMs ?? 0) + elapsedMs);
  if (wh === undefined) return { wh: memory.wh, stillMs, blankMs: (memory.blankMs ?? 0) + elapsedMs };
  if (wh === memory.wh) return { wh, stillMs };
  const follows = (from: number, ms: number): boolean =>
    wh >= from && wh - from <= STEP_WH + (3 * ratedW * ms) / MS_PER_HOUR;
  if (follows(memory.wh, stillMs)) return { wh };
  const agreeing = memory.doubt && follows(memory.doubt.value, elapsedMs) ? memory.doubt : undefined;
  const doubt = extend(agreeing, wh, elapsedMs);
  return hasLasted(doubt, wh < memory.wh ? PATIENCE_MS : 0) ? { wh } : { wh: memory.wh, stillMs, doubt };
}
