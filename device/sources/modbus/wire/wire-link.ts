import { messageOf } from "../../../../common/error.js";
import { closed, disconnected, garbled, ModbusException, timedOut } from "../errors.js";
import { type Link, type Request, timeoutOf, wireMs } from "../link.js";
import type { NetworkSource, SerialSource, Source } from "../source.js";
import { type Client, loadLibrary } from "./library.js";
import { RtuPort } from "./rtu-port.js";
import { openSerial, openSocket, type Stream } from "./streams.js";

/** The bytes of a request and its reply, besides the registers. */
const FRAMING_BYTES = 17;

/** A modbus-serial client, with our own deadline: its time-outs and `close` can leave a request hanging. */
class WireLink implements Link {
  isOpen = true;
  #abandon?: (error: Error) => void;

  constructor(
    private readonly line: Source,
    private readonly stream: Stream,
    private readonly client: Client,
    private readonly rtu?: RtuPort,
  ) {
    for (const event of ["error", "end", "close"])
      stream.stream.on(event, () => void this.#end(disconnected));
    client.on("error", () => void this.#end(disconnected));
    client.open(() => undefined);
  }

  send(source: Source, request: Request): Promise<number[]> {
    const { address } = request;
    const size = "count" in request ? request.count : request.registers.length;
    const allowedMs = timeoutOf(source) + wireMs(source, FRAMING_BYTES + size * 2);
    if (this.rtu && source.echo) this.rtu.echoes = true;

    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        clearTimeout(timer);
        reject(error);
      };
      const expire = (): void =>
        fail(
          this.rtu?.heardNoise
            ? garbled(source, "no valid frame")
            : timedOut(source, address, size, allowedMs),
        );
      // If this process was stalled, the reply may be waiting unread: give it one turn of the event loop.
      const timer = setTimeout(() => setImmediate(expire), allowedMs);
      const done = (error: (Error & { modbusCode?: number }) | null, reply?: object): void => {
        if (error?.modbusCode !== undefined)
          return fail(new ModbusException(source, error.modbusCode, address));
        if (error) return fail(garbled(source, messageOf(error)));
        const { data = [] } = reply as { data?: number[] };
        if ("count" in request && data.length !== size) return fail(garbled(source, "a wrong byte count"));
        clearTimeout(timer);
        resolve(data);
      };
      this.#abandon = fail;
      if (!this.isOpen) fail(disconnected(source));
      else if ("count" in request)
        this.client[`writeFC${request.function}`](source.unit, address, size, done);
      else if (request.function === 6)
        this.client.writeFC6(source.unit, address, request.registers[0] ?? 0, done);
      else this.client.writeFC16(source.unit, address, request.registers, done);
    });
  }

  close(): Promise<void> {
    return this.#end(closed);
  }

  async #end(why: (source: Source) => Error): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#abandon?.(why(this.line));
    await this.stream.close();
  }
}

export async function openWireLink(source: NetworkSource | SerialSource, signal: AbortSignal): Promise<Link> {
  const Modbus = await loadLibrary();
  signal.throwIfAborted();
  if (source.kind === "tcp") {
    const socket = await openSocket(source, signal);
    return new WireLink(source, socket, new Modbus(new Modbus.TcpPort({ socket: socket.stream })));
  }
  const stream = source.kind === "rtu" ? await openSerial(source) : await openSocket(source, signal);
  const port = new RtuPort(stream.stream);
  return new WireLink(source, stream, new Modbus(port), port);
}
