/** A message that took longer than this to arrive is late. */
export const LATE_MS = 30_000;
/** Two timestamps this far apart, each as old on arrival as the other, were not replayed from a queue. */
const PACE = { overMs: 10_000, withinMs: 2000 };

/** When something happened at the charger, on the agent's timeline. */
export interface Moment {
  at: number;
  late: boolean;
  now: number;
}

/** A mark in the future was made before the agent's own clock was put right, and orders nothing. */
export const precedes = ({ at, now }: Moment, mark: number | undefined, slackMs = 0): boolean =>
  mark !== undefined && mark <= now && at < mark - slackMs;

/**
 * Tells a late message from a wrong clock, which both show as an old timestamp. The clock's error is the least age
 * that a timestamp has had on arrival, or any age that stays the same as time passes. A timestamp that stays the
 * same as time passes is that of a stopped clock, and says nothing.
 */
export class ChargerClock {
  private anchor?: { ageMs: number; now: number };
  private latest?: { stamp: number; since: number };
  private stoppedAt?: number;

  constructor(public behindMs?: number) {}

  /** A message whose answer was lost comes again on the next connection, which does not make the clock a stopped one. */
  reconnected(): void {
    this.latest = undefined;
  }

  tellsTime(stamp: number | undefined): stamp is number {
    return stamp !== undefined && stamp !== this.stoppedAt;
  }

  /** Learns from the newest timestamp in a message. */
  observe(stamp: number | undefined, now: number): void {
    if (!this.tellsTime(stamp)) return;
    if (stamp !== this.latest?.stamp) this.latest = { stamp, since: now };
    if (now - this.latest.since >= PACE.overMs) this.stoppedAt = stamp;
    const ageMs = now - stamp;
    const { anchor } = this;
    this.behindMs = Math.min(ageMs, this.behindMs ?? Infinity);
    const steady = anchor && Math.abs(ageMs - anchor.ageMs) <= PACE.withinMs;
    if (steady && now - anchor.now < PACE.overMs) return;
    if (steady) this.behindMs = Math.min(ageMs, anchor.ageMs);
    this.anchor = { ageMs, now };
  }

  place(stamp: number | undefined, now: number): Moment {
    if (!this.tellsTime(stamp)) return { at: now, late: false, now };
    const at = Math.min(now, stamp + (this.behindMs ?? 0));
    // A clock that was ahead may just have been set.
    if (now - at > LATE_MS && Math.abs(now - stamp) <= LATE_MS) return { at: now, late: false, now };
    return { at, late: now - at > LATE_MS, now };
  }
}
