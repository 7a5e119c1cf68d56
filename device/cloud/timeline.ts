import type { Clock } from "../host/clock.js";
import type { Faults } from "../host/log.js";

/** AWS stamps its replies in whole seconds, so smaller errors cannot be told. */
const TOLERANCE_MS = 2000;
/** The furthest back that a step within the tolerance, or a correction of one, can take the time. */
const SMALL_STEP_MS = 2 * TOLERANCE_MS + 1000;

/** History is keyed and ordered by `ts`, so after a small step back it creeps on until the clock has caught up. */
export const following = (previous: number | undefined, ts: number): number =>
  previous !== undefined && ts <= previous && previous - ts <= SMALL_STEP_MS ? previous + 1 : ts;

/** AWS's time minus the monotonic time lies within these. */
export type Bounds = [least: number, most: number];

/** `ts` if it is a believable time for that monotonic instant, and otherwise AWS's time for it. */
export function trueTime(ts: number, monotonic: number, [least, most]: Bounds): number {
  const offset = ts - monotonic;
  return Math.round(offset >= least - TOLERANCE_MS && offset <= most + TOLERANCE_MS ? ts : monotonic + least);
}

/**
 * The time that readings carry. It is the controller's clock while that agrees with AWS's, and otherwise AWS's,
 * carried forward on the monotonic clock.
 */
export class Timeline {
  private bounds?: Bounds;
  private readonly listeners: ((bounds: Bounds) => void)[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly faults: Faults,
  ) {}

  /** Whether AWS's clock has been seen since the agent started. */
  get verified(): boolean {
    return this.bounds !== undefined;
  }

  /** Called when AWS's clock is first seen. */
  onVerified(listener: (bounds: Bounds) => void): void {
    if (!this.verified) this.listeners.push(listener);
  }

  /** The time (ms, UTC) of a monotonic instant. */
  at(monotonic: number): number {
    return this.correct(monotonic + this.clock.wall() - this.clock.monotonic(), monotonic);
  }

  now(): number {
    return this.at(this.clock.monotonic());
  }

  /** The nearest to `offset` that AWS's time minus the monotonic time can be. */
  nearestOffset(offset: number): number {
    const [least, most] = this.bounds ?? [-Infinity, Infinity];
    return Math.min(Math.max(offset, least), most);
  }

  correct(ts: number, monotonic: number): number {
    return trueTime(ts, monotonic, this.bounds ?? [-Infinity, Infinity]);
  }

  /** Learns from a reply that AWS stamped between two monotonic instants. */
  observe(awsSeconds: number, sentAt: number, receivedAt: number): void {
    const [least, most] = [awsSeconds * 1000 - receivedAt, (awsSeconds + 1) * 1000 - sentAt];
    const known = this.bounds;
    const agrees = known && known[0] <= most && least <= known[1];
    this.bounds = agrees ? [Math.max(least, known[0]), Math.min(most, known[1])] : [least, most];

    const errorSeconds = (this.clock.wall() - this.now()) / 1000;
    const problem = `is ${Math.round(Math.abs(errorSeconds))} s ${errorSeconds > 0 ? "ahead of" : "behind"} AWS's`;
    if (Math.abs(errorSeconds) < 1) this.faults.clear("clock");
    else
      this.faults.raise(
        "clock",
        "CLOCK_WRONG",
        `this machine's clock ${problem}, so readings carry AWS's time. Turn on NTP.`,
      );
    if (!known) for (const listener of this.listeners) listener(this.bounds);
  }
}
