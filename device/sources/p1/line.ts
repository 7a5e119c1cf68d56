/** Keeps one connection to a meter's port, and opens another, with back-off, when it ends. */
import type { SunbridgeError } from "../../../common/error.js";
import { backoffMs, type Cancel, type Clock } from "../../host/clock.js";
import type { MeterPort } from "../meter-port.js";
import { openSerial, openSocket, type Stream } from "../modbus/wire/streams.js";
import { cannotOpen } from "./diagnose.js";

const RETRY_MS = { first: 500, longest: 30_000 };

export interface LineEvents {
  opened: () => void;
  data: (chunk: Buffer) => void;
  /** The other end has closed it. */
  ended: () => void;
  failed: (error: SunbridgeError) => void;
}

export class Line {
  /** Connections since one last gave a reading. */
  tries = 0;
  private current?: Stream;
  private work: Promise<void>;
  private cancelRetry?: Cancel;
  private readonly closing = new AbortController();

  constructor(
    private readonly port: MeterPort,
    private readonly clock: Clock,
    private readonly on: LineEvents,
  ) {
    this.work = this.open();
  }

  /** The old one is closed first, since a port or a dongle has one client. */
  replace(): void {
    const { current } = this;
    this.current = undefined;
    if (current) this.work = current.close().then(() => this.retry());
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.cancelRetry?.();
    await this.work;
    this.replace();
    await this.work;
  }

  private async open(): Promise<void> {
    const { port, on } = this;
    try {
      const opened = await ("host" in port ? openSocket(port, this.closing.signal) : openSerial(port));
      this.current = opened;
      on.opened();
      opened.stream
        .on("data", (chunk: Buffer) => this.current === opened && on.data(chunk))
        .on("close", () => {
          if (this.current !== opened) return;
          on.ended();
          this.replace();
        });
    } catch (cause) {
      on.failed(cannotOpen(port, cause));
      this.retry();
    }
  }

  private retry(): void {
    if (this.closing.signal.aborted) return;
    const waitMs = backoffMs(this.tries++, RETRY_MS.first, RETRY_MS.longest);
    this.cancelRetry = this.clock.after(waitMs, () => void (this.work = this.open()));
  }
}
