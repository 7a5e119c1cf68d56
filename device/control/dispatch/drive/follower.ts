/** Checks one slot against the battery's measured power. Times are monotonic ms, and positive watts charge. */
import { MS_PER_HOUR } from "../../../../telemetry/memory/energy.js";

const NOT_FOLLOWING_MS = 30_000;
/** How long a battery that flows the wrong way may take to begin turning, or may pause on its way. */
const TURNING_MS = 10_000;
/** Standby draw and noise. */
const NOISE_W = 100;
/** A setpoint for AC power is checked against DC power, so it allows for conversion. */
const TOLERANCE = 0.1;

/** `pending`: off the setpoint or unmeasured, but not yet for long. */
export type Verdict = "following" | "pending" | "astray" | "opposite";

export class Follower {
  private last: { at: number; W: number | undefined };
  private followedAt: number;
  /** The least flow the wrong way so far, and when it last fell. */
  private wrong?: { W: number; at: number };
  private wattMs: number | undefined = 0;

  /** `before` is the power just before the setpoint was in place. Readings more than `gapMs` apart leave a gap. */
  constructor(
    private readonly watts: number,
    private readonly from: number,
    before: number | undefined,
    private readonly gapMs: number,
  ) {
    this.last = { at: from, W: before };
    this.followedAt = from;
    if (before !== undefined) this.wrong = { W: this.against(before), at: from };
  }

  /** Takes each poll: undefined for one that failed, or gave no power. */
  see(at: number, W: number | undefined): Verdict {
    if (at < this.last.at) return "pending";
    if (W !== undefined) {
      this.wattMs = this.deliveredBy(at, W);
      this.last = { at, W };
      if (this.isOpposite(at, W)) return "opposite";
      if (Math.abs(W - this.watts) <= NOISE_W + Math.abs(this.watts) * TOLERANCE) {
        this.followedAt = at;
        return "following";
      }
    }
    return at - this.followedAt >= NOT_FOLLOWING_MS ? "astray" : "pending";
  }

  /** The setpoint has been written again, so the battery turns from wherever it is next seen. */
  allowTurning(): void {
    this.wrong = undefined;
  }

  /** From the start until `at`. Over a gap, what was delivered is not known. */
  energy(at: number): { askedWh: number; deliveredWh?: number } {
    const wattHours = (wattMs: number): number => Math.round((wattMs / MS_PER_HOUR) * 100) / 100 + 0;
    const askedWh = wattHours(this.watts * Math.max(0, at - this.from));
    const wattMs = this.last.at > this.from ? this.deliveredBy(at, this.last.W) : undefined;
    return wattMs === undefined ? { askedWh } : { askedWh, deliveredWh: wattHours(wattMs) };
  }

  private deliveredBy(at: number, W: number | undefined): number | undefined {
    const ms = at - this.last.at;
    if (this.wattMs === undefined || W === undefined || ms > this.gapMs) return undefined;
    return this.wattMs + (((this.last.W ?? W) + W) / 2) * ms;
  }

  private against(W: number): number {
    return Math.max(0, -W * Math.sign(this.watts));
  }

  /** A battery that was already flowing the wrong way is given time for as long as that flow keeps falling. */
  private isOpposite(at: number, measured: number): boolean {
    const W = this.against(measured);
    const least = (this.wrong ??= { W, at });
    if (W <= NOISE_W || W <= least.W - NOISE_W) {
      this.wrong = { W, at };
      return false;
    }
    return least.W <= NOISE_W || W > least.W * (1 + TOLERANCE) + NOISE_W || at - least.at >= TURNING_MS;
  }
}
