/** One connection or serial line: frames in, replies out, in order. */
import { setTimeout as sleep } from "node:timers/promises";
import type { SimulatedDevice } from "../device.js";
import { BUSY, NO_SUCH_UNIT } from "../exception.js";
import { faultsFor } from "../faults/active.js";
import type { ActiveFaults, Faults } from "../faults/table.js";
import { answer, exceptionReply } from "./answer.js";
import { type Frame, type Framing, tcp } from "./framing.js";

export interface Stats {
  /** Accepted so far, and open now. */
  connections: number;
  open: number;
  requests: number;
  bytesIn: number;
  bytesOut: number;
}

/** What all the lines of a server share. */
export interface Bus {
  /** By unit id. It may be changed while the server runs. */
  units: Record<number, SimulatedDevice>;
  /** Change its members, or replace it, while the server runs. */
  faults: Faults;
  stats: Stats;
}

export interface Wire {
  send: (bytes: Buffer) => void;
  /** Absent on a serial line. */
  drop?: (how: "reset" | "close") => void;
}

/** A device's buffer is finite: behind this many late replies, requests are lost. */
const MAX_WAITING = 64;
/** After this much silence, what came before was not the start of an RTU frame. */
const RTU_SILENCE_MS = 500;

const pause = (ms: number): Promise<void> => sleep(ms, undefined, { ref: false });

export class Line {
  private received: Buffer = Buffer.alloc(0);
  private readonly openedAt = performance.now();
  private lastByteAt = 0;
  private lastRequestAt = -Infinity;
  private requests = 0;
  private waiting = 0;
  private sent = Promise.resolve();

  constructor(
    private readonly bus: Bus,
    private readonly framing: Framing,
    private readonly wire: Wire,
  ) {}

  receive(chunk: Buffer): void {
    const stale = this.framing !== tcp && performance.now() - this.lastByteAt > RTU_SILENCE_MS;
    this.lastByteAt = performance.now();
    this.bus.stats.bytesIn += chunk.length;
    this.received = stale ? chunk : Buffer.concat([this.received, chunk]);
    for (let length; (length = this.framing.measure(this.received)) !== 0;) {
      const bytes = this.received;
      this.received = bytes.subarray(length < 0 ? bytes.length : length);
      if (length > 0) this.handle(this.framing.unwrap(bytes.subarray(0, length)));
      else if (this.framing === tcp) this.wire.drop?.("close");
    }
  }

  private handle(frame: Frame): void {
    const { units, stats } = this.bus;
    const nth = (units[frame.unit]?.requestLog.total ?? stats.requests) + 1;
    const faults = faultsFor(this.bus.faults, frame.unit, nth);
    stats.requests++;
    if (faults.echo) this.send(frame.bytes);
    if (this.waiting >= MAX_WAITING) return;
    const pdu = this.replyTo(frame, faults);
    if (faults.reset || faults.offline) this.wire.drop?.("reset");
    else if (faults.hangUp) this.wire.drop?.("close");
    else if (pdu) this.enqueue(this.framing.wrap(frame, pdu, faults), faults);
  }

  private replyTo({ unit, pdu }: Frame, faults: ActiveFaults): Buffer | undefined {
    const now = performance.now();
    const tooSoon = now - this.lastRequestAt < (faults.minGap ?? 0);
    this.lastRequestAt = now;
    const asleep = now - this.openedAt < (faults.connectDelay ?? 0);
    const hung = ++this.requests > (faults.hangAfter ?? Infinity);
    const silence =
      faults.silence ?? (asleep || hung || faults.offline || unit === faults.deadUnit || undefined);
    const device = this.bus.units[unit] ?? (faults.anyUnit && Object.values(this.bus.units)[0]);
    if (device)
      return answer(device, pdu, { ...faults, silence, exception: tooSoon ? BUSY : faults.exception });
    // A TCP gateway says that it has no such unit. On a serial line there is nobody to say so.
    return this.framing === tcp && !silence ? exceptionReply(pdu, NO_SUCH_UNIT) : undefined;
  }

  private enqueue(reply: Buffer, { lateReply, splitReply, doubleReply }: ActiveFaults): void {
    this.waiting++;
    this.sent = this.sent.then(async () => {
      if (lateReply) await pause(lateReply);
      // The first cut falls inside the header.
      const cuts = splitReply === undefined ? [0] : [0, 2, Math.ceil((reply.length + 2) / 2)];
      for (const [at, from] of cuts.entries()) {
        if (at > 0) await pause(splitReply ?? 0);
        this.send(reply.subarray(from, cuts[at + 1]));
      }
      if (doubleReply) this.send(reply);
      this.waiting--;
    });
  }

  private send(bytes: Buffer): void {
    this.bus.stats.bytesOut += bytes.length;
    this.wire.send(bytes);
  }
}
