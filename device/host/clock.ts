import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";

export type Cancel = () => void;

/** The machine's time, in milliseconds. */
export interface Clock {
  /** May be wrong, and may step. */
  wall: () => number;
  monotonic: () => number;
  /** Monotonic times can be compared for as long as this stays the same. */
  boot: string;
  after: (ms: number, callback: () => void) => Cancel;
}

function bootId(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "utf8").slice(0, 8);
  } catch {
    return randomUUID().slice(0, 8);
  }
}

const monotonicAtStart = Number(process.hrtime.bigint()) / 1e6 - performance.now();

export const systemClock: Clock = {
  wall: () => Date.now(),
  monotonic: () => monotonicAtStart + performance.now(),
  boot: bootId(),
  after(ms, callback) {
    const timer = setTimeout(callback, Math.max(0, Math.ceil(ms)));
    return () => clearTimeout(timer);
  },
};

export const pause = (clock: Clock, ms: number): Promise<void> =>
  new Promise((resolve) => clock.after(ms, resolve));

/** The work's result, or undefined if it takes longer than `ms`. */
export function within<Result>(clock: Clock, ms: number, work: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(undefined));
    work.then(resolve, reject).finally(cancel);
  });
}

/** Waits that grow with each failure, spread out so that a fleet does not return all at once. */
export function backoffMs(failures: number, firstMs: number, longestMs: number): number {
  const ceiling = Math.min(longestMs, firstMs * 1.5 ** failures);
  return Math.max(Math.min(firstMs, longestMs), ceiling * (0.5 + Math.random() / 2));
}
