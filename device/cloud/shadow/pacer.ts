import type { Cancel, Clock } from "../../host/clock.js";

/** Half of the thing's quota of 20 a second: readers have the rest. The window has slack for network jitter. */
const REQUESTS_PER_WINDOW = 10;
const WINDOW_MS = 1040;
/** Spreading parts out leaves a gap in every window for a head. */
const PART_SPACING_MS = 112;
/** Heads go first, but busy heads may not shut the parts out altogether. */
const PART_STARVED_MS = 500;
/** AWS allows 10 in flight, readers included. */
const IN_FLIGHT = { head: 7, part: 4 };

export type Lane = "head" | "part";

/** Decides when each shadow request may go, so that the agent stays within AWS's quotas. */
export class Pacer {
  private readonly queue: { lane: () => Lane; start: () => Promise<void> }[] = [];
  private readonly sentAt: number[] = [];
  private lastPartAt = -Infinity;
  private partsWaitingSince = 0;
  private inFlight = 0;
  private cancelTimer?: Cancel;

  constructor(private readonly clock: Clock) {}

  /** Waits for a turn, then runs the request. Its lane may change while it waits. */
  run<Result>(lane: () => Lane, request: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.firstIn("part") < 0) this.partsWaitingSince = this.clock.monotonic();
      this.queue.push({ lane, start: () => request().then(resolve, reject) });
      this.release();
    });
  }

  /** Lets everything that waits go at once, uncounted: with the link down, each fails without being sent. */
  flush(): void {
    this.cancelTimer?.();
    for (const { start } of this.queue.splice(0)) void start();
  }

  private firstIn(wanted: Lane): number {
    return this.queue.findIndex(({ lane }) => lane() === wanted);
  }

  private release(): void {
    this.cancelTimer?.();
    const now = this.clock.monotonic();
    const ready = (lane: Lane): boolean => this.firstIn(lane) >= 0 && this.inFlight < IN_FLIGHT[lane];
    const starved = ready("part") && now - this.partsWaitingSince >= PART_STARVED_MS;
    const lane: Lane = ready("head") && !starved ? "head" : "part";
    if (!ready(lane)) return;

    const windowOpensAt = (this.sentAt.at(-REQUESTS_PER_WINDOW) ?? -Infinity) + WINDOW_MS;
    const opensAt = Math.max(windowOpensAt, lane === "part" ? this.lastPartAt + PART_SPACING_MS : -Infinity);
    if (opensAt > now) {
      this.cancelTimer = this.clock.after(opensAt - now, () => this.release());
      return;
    }
    if (this.sentAt.push(now) > REQUESTS_PER_WINDOW) this.sentAt.shift();
    if (lane === "part") this.lastPartAt = this.partsWaitingSince = now;
    this.inFlight++;
    const [next] = this.queue.splice(this.firstIn(lane), 1);
    void next?.start().finally(() => {
      this.inFlight--;
      this.release();
    });
    this.release();
  }
}
