import { setTimeout as sleep } from "node:timers/promises";

export interface Clock {
  now(): number;
  sleep(ms: number): Promise<void>;
}

export const systemClock: Clock = { now: Date.now, sleep };

/** AWS allows a thing 20 shadow requests a second, of which its agent may use 10. */
const REQUESTS_A_SECOND = 8;

/** Spaces out the shadow requests for each thing, first come, first served. */
export class Pacer {
  /** The start times of each thing's latest requests. */
  private readonly starts = new Map<string, number[]>();

  constructor(
    private readonly clock: Clock,
    private readonly perSecond = REQUESTS_A_SECOND,
  ) {}

  async turn(thing: string): Promise<void> {
    const now = this.clock.now();
    const earlier = this.starts.get(thing) ?? [];
    const start = Math.max(now, (earlier.at(-this.perSecond) ?? -Infinity) + 1000);
    this.starts.delete(thing);
    this.starts.set(thing, [...earlier, start].slice(-this.perSecond));
    for (const [idle, times] of this.starts) {
      if (Math.max(...times) > now - 1000) break;
      this.starts.delete(idle);
    }
    if (start > now) await this.clock.sleep(start - now);
  }
}
