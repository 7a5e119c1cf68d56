/** Listens to a meter, which only pushes: it has the latest good telegram, or the reason why there is none. */
import type { SunbridgeError } from "../../../common/error.js";
import type { Cancel, Clock } from "../../host/clock.js";
import type { MeterPort } from "../meter-port.js";
import { Checker } from "./checker.js";
import { closed, foreign, hungUp, noReading } from "./diagnose.js";
import { Framer } from "./framer.js";
import { Line } from "./line.js";
import type { Telegram } from "./telegram.js";

/** The wait for a good telegram is a multiple of the longest of the recent gaps between them. */
const PATIENCE = { gaps: 8, times: 2.5, leastMs: 15_000, mostMs: 60_000 };
/** Enough to hold a whole frame of another protocol. */
const SAMPLE_BYTES = 4096;
/** So many damaged telegrams are worth one notice. */
const NOTICE_AFTER = 10;

export interface Heard {
  telegram: Telegram;
  /** When it began to come, and when it was whole (monotonic). */
  at: number;
  wholeAt: number;
}

interface Waiter {
  resolve: (heard: Heard) => void;
  reject: (error: SunbridgeError) => void;
}

export class Listener {
  latest?: Heard;
  /** Why a telegram is overdue. It stands until one comes. */
  private overdue?: SunbridgeError;
  /** Why there is no connection. */
  private down?: SunbridgeError;
  private waiters: Waiter[] = [];
  private gaps: number[] = [];
  private cancelWatch?: Cancel;
  private readonly counts = { good: 0, damaged: 0 };
  /** What has come in place of a good telegram, during this wait. */
  private instead: { sample: string; damage?: string } = { sample: "" };
  private framer = new Framer();
  private hasSpoken = false;
  private readonly checker: Checker;
  private readonly line: Line;

  constructor(
    private readonly port: MeterPort,
    private readonly clock: Clock,
    private readonly notice: (text: string) => void,
  ) {
    this.checker = new Checker(port.crc === "optional");
    this.line = new Line(port, clock, {
      opened: () => this.begin(),
      data: (chunk) => this.receive(chunk),
      ended: () => this.end(),
      failed: (error) => this.fail((this.down = error)),
    });
  }

  get fault(): SunbridgeError | undefined {
    return this.down ?? this.overdue;
  }

  next(): Promise<Heard> {
    const { fault } = this;
    return new Promise((resolve, reject) => (fault ? reject(fault) : this.waiters.push({ resolve, reject })));
  }

  async close(): Promise<void> {
    await this.line.close();
    this.cancelWatch?.();
    this.fail((this.down = closed(this.port)));
  }

  private get patienceMs(): number {
    const { times, leastMs, mostMs } = PATIENCE;
    return this.port.timeoutMs ?? Math.min(mostMs, Math.max(leastMs, times * Math.max(...this.gaps)));
  }

  private begin(): void {
    this.framer = new Framer();
    this.hasSpoken = false;
    // A connection that comes and goes must not put off the verdict on a meter that is thought to be well.
    if (this.overdue || !this.cancelWatch) this.watch();
    this.down = undefined;
  }

  /** Some dongles hang up after each telegram, and that is no fault. */
  private end(): void {
    if (!this.hasSpoken)
      this.fail((this.down = foreign(this.port, this.instead.sample) ?? hungUp(this.port)));
  }

  private receive(chunk: Buffer): void {
    const now = this.clock.monotonic();
    const { instead, counts } = this;
    if (instead.sample.length < SAMPLE_BYTES) instead.sample += chunk.toString("latin1", 0, SAMPLE_BYTES);
    let heard: Heard | undefined;
    for (const frame of this.framer.push(chunk, now)) {
      this.hasSpoken = true;
      const checked = "damage" in frame ? frame : this.checker.check(frame);
      if ("telegram" in checked) {
        counts.good++;
        // One that a stalled link has held up is no longer a reading of the present.
        if (now - checked.at <= this.patienceMs) heard = { ...checked, wholeAt: now };
        continue;
      }
      instead.damage = checked.damage;
      if (++counts.damaged === NOTICE_AFTER)
        this.notice(
          `${NOTICE_AFTER} of ${NOTICE_AFTER + counts.good} telegrams were damaged and left out (of the last, ${checked.damage}); this is not said again`,
        );
    }
    if (heard) return this.take(heard);
    // Only before the first reading: after it, a stray byte may look like anything.
    const other = this.latest || instead.damage ? undefined : foreign(this.port, instead.sample);
    if (other) this.fail((this.overdue = other));
  }

  private take(heard: Heard): void {
    if (this.latest) this.gaps = [...this.gaps, heard.at - this.latest.at].slice(-PATIENCE.gaps);
    this.latest = heard;
    this.overdue = undefined;
    this.line.tries = 0;
    this.watch();
    for (const { resolve } of this.waiters.splice(0)) resolve(heard);
  }

  private watch(): void {
    const { port, patienceMs } = this;
    this.instead = { sample: "" };
    this.cancelWatch?.();
    this.cancelWatch = this.clock.after(patienceMs, () => {
      const { sample, damage } = this.instead;
      const other = damage ? undefined : foreign(port, sample);
      this.fail((this.overdue = other ?? noReading(port, patienceMs, sample, damage)));
      // A socket may stay open for hours after the Wi-Fi has gone. One that brings frames is alive.
      if (!damage && !other) this.line.replace();
      this.watch();
    });
  }

  private fail(error: SunbridgeError): void {
    for (const { reject } of this.waiters.splice(0)) reject(error);
  }
}
