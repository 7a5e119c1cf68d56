import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../../../common/error.js";
import { closed, unreachable } from "./errors.js";
import { type Link, type Request, wireMs } from "./link.js";
import { Queue } from "./queue.js";
import type { Source } from "./source.js";

const MAX_BACKOFF_MS = 3000;
/** A back-off up to this long is waited out. During a longer one, requests fail at once. */
const SHORT_WAIT_MS = 250;
/** RTU frames are told apart by 3.5 characters of silence, and never less than 1.75 ms. */
const frameGapMs = (source: Source): number => (source.kind === "rtu" ? Math.max(2, wireMs(source, 3.5)) : 0);

export const backoffMs = (failures: number): number => Math.min(MAX_BACKOFF_MS, 100 * 2 ** failures);

/** One socket or serial line, which it keeps open, paces and replaces. */
export class Bus {
  readonly queue = new Queue();
  /** The unit ids in use, each with whether it has stopped answering. */
  readonly silent = new Map<number, boolean>();
  readonly #stop = new AbortController();
  #link?: Link;
  #opened = 0;
  #idleSince = -Infinity;
  #unanswered = 0;
  /** Connections in a row that ended without one answer. */
  #failures = 0;
  #retry?: { at: number; error: unknown };

  constructor(
    readonly line: Source,
    private readonly open: (signal: AbortSignal) => Promise<Link>,
  ) {
    setMaxListeners(0, this.#stop.signal);
  }

  /** Changes whenever the connection is lost or made. */
  get session(): number {
    return this.#opened * 2 + (this.#link?.isOpen ? 0 : 1);
  }

  /** Call it only from a task of `queue`. `beforeSending` runs last of all, and may throw to send nothing. */
  async send(source: Source, request: Request, beforeSending: () => void): Promise<number[]> {
    const gapLeft = this.#idleSince + Math.max(source.gapMs, frameGapMs(source)) - performance.now();
    if (gapLeft > 0) await this.pause(gapLeft);
    const link = this.#link?.isOpen ? this.#link : await this.#connect(source);
    beforeSending();
    try {
      const registers = await link.send(source, request);
      this.#failures = this.#unanswered = 0;
      return registers;
    } catch (error) {
      await this.#noteFailure(link, error);
      throw error;
    } finally {
      this.#idleSince = performance.now();
    }
  }

  /** Waits, unless the bus is closed first. */
  async pause(ms: number): Promise<void> {
    await sleep(Math.ceil(ms), undefined, { signal: this.#stop.signal }).catch(() => undefined);
    this.#ensureRunning();
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await this.#link?.close();
    await this.queue.add("write", async () => this.#link?.close());
  }

  #ensureRunning(): void {
    if (this.#stop.signal.aborted) throw closed(this.line);
  }

  async #connect({ connectDelayMs }: Source): Promise<Link> {
    this.#ensureRunning();
    const waitMs = (this.#retry?.at ?? 0) - performance.now();
    if (waitMs > SHORT_WAIT_MS) throw this.#retry?.error;
    if (waitMs > 0) await this.pause(waitMs);
    try {
      this.#link = await this.open(this.#stop.signal);
    } catch (cause) {
      this.#ensureRunning();
      throw this.#backOff(unreachable(this.line, cause));
    }
    this.#opened++;
    this.#unanswered = 0;
    this.#ensureRunning();
    if (connectDelayMs > 0) await this.pause(connectDelayMs);
    return this.#link;
  }

  #backOff(error: unknown): unknown {
    this.#retry = { at: performance.now() + backoffMs(this.#failures++), error };
    return error;
  }

  async #noteFailure(link: Link, error: unknown): Promise<void> {
    const code = codeOf(error);
    if (code === "MODBUS_DISCONNECTED") this.#backOff(error);
    else if (code !== "MODBUS_TIMEOUT" && code !== "MODBUS_GARBLED") this.#failures = this.#unanswered = 0;
    // A socket can stay open and dead. One silent unit among several is no sign of that.
    else if (this.line.kind !== "rtu" && ++this.#unanswered >= 2 * this.silent.size) {
      this.#failures = 0;
      this.#backOff(error);
      await link.close();
    }
  }
}
