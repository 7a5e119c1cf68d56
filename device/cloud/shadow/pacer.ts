import type { Cancel, Clock } from "../../host/clock.js";

/** Half of the thing's quota of 20 a second: readers have the rest. The window has slack for network jitter. */
const REQUESTS_PER_WINDOW = 10;
/** A stop's get and its outcome need not wait for the window. The client leaves these two unused. */
const STOPS_PER_WINDOW = REQUESTS_PER_WINDOW + 2;
const WINDOW_MS = 1040;
/** Spreading parts out leaves a gap in every window for a head. */
const PART_SPACING_MS = 112;
/** Stops aside, a busy lane may not shut out the later ones altogether. */
const STARVED_MS = 500;
/** AWS allows 10 in flight, readers included. */
const IN_FLIGHT = { stop: 8, command: 7, head: 7, part: 4 };

/** The most urgent first. A `command` is the get of a head that someone else has changed, which may hold a stop. */
const LANES = ["stop", "command", "head", "part"] as const;
export type Lane = (typeof LANES)[number];

/** Decides when each shadow request may go, so that the agent stays within AWS's quotas. */
export class Pacer {
  private readonly queue: { lane: () => Lane; start: () => Promise<void> }[] = [];
  private readonly sentAt: number[] = [];
  private lastPartAt = -Infinity;
  /** Since when each lane has had a request waiting and none sent. */
  private readonly waitingSince = new Map<Lane, number>();
  private inFlight = 0;
  private cancelTimer?: Cancel;

  constructor(private readonly clock: Clock) {}

  /** Waits for a turn, then runs the request. Its lane may change while it waits: then call `release`. */
  run<Result>(lane: () => Lane, request: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.queue.push({ lane, start: () => request().then(resolve, reject) });
      this.release();
    });
  }

  /** Lets everything that waits go at once, uncounted: with the link down, each fails without being sent. */
  flush(): void {
    this.cancelTimer?.();
    this.waitingSince.clear();
    for (const { start } of this.queue.splice(0)) void start();
  }

  private firstIn(wanted: Lane): number {
    return this.queue.findIndex(({ lane }) => lane() === wanted);
  }

  private opensAt(lane: Lane): number {
    const allowed = lane === "stop" ? STOPS_PER_WINDOW : REQUESTS_PER_WINDOW;
    const windowOpensAt = (this.sentAt.at(-allowed) ?? -Infinity) + WINDOW_MS;
    return Math.max(windowOpensAt, lane === "part" ? this.lastPartAt + PART_SPACING_MS : -Infinity);
  }

  private nextLane(now: number): Lane | undefined {
    for (const lane of LANES)
      if (this.firstIn(lane) < 0) this.waitingSince.delete(lane);
      else if (!this.waitingSince.has(lane)) this.waitingSince.set(lane, now);
    const ready = LANES.filter((lane) => this.waitingSince.has(lane) && this.inFlight < IN_FLIGHT[lane]);
    if (ready[0] === "stop") return "stop";
    return ready.findLast((lane) => now - Number(this.waitingSince.get(lane)) >= STARVED_MS) ?? ready[0];
  }

  /** Sends what may go now. */
  release(): void {
    this.cancelTimer?.();
    const now = this.clock.monotonic();
    const lane = this.nextLane(now);
    if (!lane) return;
    if (this.opensAt(lane) > now) {
      this.cancelTimer = this.clock.after(this.opensAt(lane) - now, () => this.release());
      return;
    }
    if (this.sentAt.push(now) > STOPS_PER_WINDOW) this.sentAt.shift();
    if (lane === "part") this.lastPartAt = now;
    this.waitingSince.delete(lane);
    this.inFlight++;
    const [next] = this.queue.splice(this.firstIn(lane), 1);
    void next?.start().finally(() => {
      this.inFlight--;
      this.release();
    });
    this.release();
  }
}
