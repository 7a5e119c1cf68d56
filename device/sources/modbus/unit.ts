import { codeOf } from "../../../common/error.js";
import { backoffMs, type Bus } from "./bus.js";
import { isRefusal, isSilence, ModbusException, writeUnknown } from "./errors.js";
import { readRequest, type Request } from "./link.js";
import type { Priority } from "./queue.js";
import type { Source } from "./source.js";

const BUSY_PAUSES_MS = [50, 100, 200, 400, 800];
/** Silences in a row, after which a unit counts as gone. */
const GONE_AFTER = 2;
/** "Still working on it" and "the gateway got no answer" leave a write's fate open. */
const INCONCLUSIVE = [5, 11];
const DEVICE_FAILURE = 4;

/** One unit id on a bus. */
export class ModbusUnit {
  /** Every request sent, repeats included. */
  requests = 0;
  /** An address that the unit is known to answer, for `#catchUp`. */
  landmark?: number;
  /** Whether to ask again when a gateway gets no answer. A search, which expects that, does not. */
  retriesGateway = true;
  #hasAnswered = false;
  #silences = 0;
  #absences = 0;
  #rest?: { until: number; error: unknown };
  #owed?: Request;
  #writeFunction?: 6 | 16;

  constructor(
    /** Its pacing may change once the device is recognised. */
    public source: Source,
    private readonly bus: Bus,
  ) {
    this.#writeFunction = source.writeFunction;
    bus.silent.set(source.unit, false);
  }

  /** Changes whenever the device may have restarted or been replaced. */
  get session(): number {
    return this.bus.session + this.#absences;
  }

  get isGone(): boolean {
    return this.#silences >= GONE_AFTER;
  }

  /** Throws the last failure while a unit that is gone is being left alone. */
  ensureDue(): void {
    if (this.#rest && performance.now() < this.#rest.until) throw this.#rest.error;
  }

  pause(ms: number): Promise<void> {
    return this.bus.pause(ms);
  }

  /** From `INPUT_REGISTERS` on, it reads with function 4. */
  async read(address: number, count: number, priority: Priority = "poll"): Promise<number[]> {
    for (let attempt = 0; ; attempt++) {
      const wasWell = this.#hasAnswered && this.#silences === 0;
      try {
        return await this.#send(readRequest(address, count), this.isGone ? "background" : priority);
      } catch (error) {
        const code = codeOf(error);
        const passing =
          code === "MODBUS_BUSY" ||
          (code === "MODBUS_GATEWAY" && this.retriesGateway && this.#silences <= GONE_AFTER);
        const mishap = wasWell && (isSilence(error) || (code === "MODBUS_DISCONNECTED" && attempt === 0));
        const pauseMs = BUSY_PAUSES_MS[attempt];
        if (pauseMs === undefined || !(passing || mishap)) throw error;
        if (passing) await this.pause(pauseMs);
      }
    }
  }

  /** Sent again only after a refusal, with the other function. `guard` runs just before sending, and may throw. */
  async write(address: number, registers: number[], guard?: () => void): Promise<void> {
    if (registers.length > 1) return this.#write({ function: 16, address, registers }, guard);
    const first = this.#writeFunction ?? 16;
    try {
      await this.#write({ function: first, address, registers }, guard);
      this.#writeFunction = first;
    } catch (error) {
      if (this.#writeFunction || !isRefusal(error) || error.exception >= DEVICE_FAILURE) throw error;
      await this.#write({ function: 6, address, registers }, guard).catch((second: unknown) => {
        // "Illegal function" says less than the first refusal did.
        throw isRefusal(second) && second.exception === 1 ? error : second;
      });
      this.#writeFunction = 6;
    }
  }

  async #write(request: Request, guard?: () => void): Promise<void> {
    let sent = false;
    try {
      await this.#send(request, "write", () => {
        guard?.();
        sent = true;
      });
    } catch (error) {
      const refused = error instanceof ModbusException && !INCONCLUSIVE.includes(error.exception);
      throw sent && !refused ? writeUnknown(this.source, request.address, error) : error;
    }
  }

  #send(request: Request, priority: Priority, beforeSending?: () => void): Promise<number[]> {
    return this.bus.queue.add(priority, async () => {
      if (this.#owed) await this.#catchUp(this.#owed);
      return this.#exchange(request, beforeSending);
    });
  }

  /**
   * An RTU reply does not say which request it answers, so a late one could pass for the next. A unit answers in
   * order: once it has answered a read of another size, the late reply is behind us.
   */
  async #catchUp(owed: Request): Promise<void> {
    if (this.landmark === undefined) return;
    const count = "count" in owed && owed.count === 1 ? 2 : 1;
    await this.#exchange(readRequest(this.landmark, count)).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
    });
    this.#owed = undefined;
  }

  async #exchange(request: Request, beforeSending?: () => void): Promise<number[]> {
    let sentAt: number | undefined;
    try {
      const registers = await this.bus.send(this.source, request, () => {
        beforeSending?.();
        sentAt = performance.now();
        this.requests++;
      });
      this.#noteAnswer();
      return registers;
    } catch (error) {
      if (sentAt === undefined) throw error;
      if (isSilence(error)) this.#noteSilence(error, performance.now() - sentAt);
      else if (error instanceof ModbusException) this.#noteAnswer();
      if (this.source.kind !== "tcp" && !(error instanceof ModbusException)) this.#owed ??= request;
      throw error;
    }
  }

  #noteAnswer(): void {
    if (this.isGone) this.bus.silent.set(this.source.unit, false);
    this.#hasAnswered = true;
    this.#silences = 0;
    this.#rest = undefined;
  }

  #noteSilence(error: unknown, heldMs: number): void {
    if (++this.#silences < GONE_AFTER) return;
    this.#absences++;
    const { silent } = this.bus;
    const gone = [...silent.set(this.source.unit, true).values()].filter(Boolean).length;
    // Each time-out holds the line. Units that are gone share a quarter of it, while any other needs the rest.
    const fairMs = gone < silent.size ? (4 * gone - 1) * heldMs : 0;
    this.#rest = {
      until: performance.now() + Math.max(fairMs, backoffMs(this.#silences - GONE_AFTER)),
      error,
    };
  }
}
