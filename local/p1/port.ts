/** A simulated meter's P1 port: on a serial line, or on a socket as a dongle has it. */
import { createServer, type Socket } from "node:net";
import type { Writable } from "node:stream";
import { UsageError } from "../../common/error.js";
import { bind } from "../simulator/server/listen.js";
import { openPort } from "../simulator/server/serial.js";
import type { SimulatedMeter } from "./meter.js";

export const P1_FAULTS = {
  "bad-crc": "noise alters a digit of each telegram",
  silence: "it sends nothing, and connections stay open",
  encrypted: "it encrypts, as meters in Luxembourg and Austria do",
};
export type P1Fault = keyof typeof P1_FAULTS;

export function p1Fault(typed: string): P1Fault {
  if (Object.hasOwn(P1_FAULTS, typed)) return typed as P1Fault;
  const fix = `Use one of ${Object.keys(P1_FAULTS).join(", ")}`;
  throw new UsageError("FAULT_UNKNOWN", `a P1 meter has no fault ${JSON.stringify(typed)}`, fix);
}

export interface PortOptions {
  host?: string;
  port?: number;
  serial?: string;
  baud?: number;
}

export interface MeterServer {
  url: string;
  faults: Set<P1Fault>;
  /** Sends the present telegram to whoever listens. */
  send: () => void;
  close: () => Promise<void>;
}

function bytesOf(meter: SimulatedMeter, faults: Set<P1Fault>): Buffer {
  if (faults.has("encrypted")) return meter.encrypted();
  const telegram = meter.telegram();
  if (faults.has("bad-crc")) telegram.write("9", telegram.indexOf(":1.7.0(") + ":1.7.0(".length);
  return telegram;
}

export async function serveMeter(meter: SimulatedMeter, options: PortOptions = {}): Promise<MeterServer> {
  const { host = "127.0.0.1", serial, baud = 115_200 } = options;
  const faults = new Set<P1Fault>();
  const listeners = new Set<Writable>();
  function send(): void {
    if (faults.has("silence")) return;
    const bytes = bytesOf(meter, faults);
    // A meter keeps nothing for a listener that does not read.
    for (const listener of listeners) if (listener.writableLength === 0) listener.write(bytes);
  }

  if (serial) {
    const { port, close } = await openPort(serial, baud);
    listeners.add(port);
    return { url: `p1://${serial}${baud === 115_200 ? "" : `?baud=${baud}`}`, faults, send, close };
  }
  const server = createServer((socket: Socket) => {
    listeners.add(socket.resume());
    socket.on("error", () => socket.destroy()).on("close", () => listeners.delete(socket));
  });
  const port = await bind(server, host, options.port ?? 0);
  function close(): Promise<void> {
    for (const listener of listeners) listener.destroy();
    return new Promise((resolve) => server.close(() => resolve()));
  }
  return { url: `p1+tcp://${host.includes(":") ? `[${host}]` : host}:${port}`, faults, send, close };
}
