import { activeFaults } from "../faults/active.js";
import { rtu, tcp } from "./framing.js";
import type { Bus } from "./line.js";
import { listen } from "./listen.js";
import { openSerial } from "./serial.js";

export interface ServeOptions extends Pick<Bus, "units">, Partial<Pick<Bus, "faults">> {
  /** Default: any free port. */
  port?: number;
  /** Default: loopback. */
  host?: string;
  framing?: "tcp" | "rtu+tcp";
  /** The path of a serial port, to answer RTU there instead of on a socket. */
  serial?: string;
  baud?: number;
}

export interface Simulator extends Bus {
  /** 0 on a serial line. */
  port: number;
  /** As `read` and the agent take it, for the lowest unit id. */
  url: string;
  urlOf: (unit: number) => string;
  close: () => Promise<void>;
}

export async function serve(options: ServeOptions): Promise<Simulator> {
  const { units, faults = {}, host = "127.0.0.1", framing = "tcp", serial, baud = 9600 } = options;
  // Refuses a misspelt fault now rather than at the first request.
  activeFaults(faults);
  const stats = { connections: 0, open: 0, requests: 0, bytesIn: 0, bytesOut: 0 };
  const bus: Bus = { units, faults: { ...faults }, stats };
  const { port, close } =
    serial === undefined
      ? await listen(bus, framing === "tcp" ? tcp : rtu, host, options.port ?? 0)
      : { port: 0, close: await openSerial(bus, serial, baud) };
  const urlOf = (unit: number): string =>
    serial === undefined
      ? `${framing}://${host.includes(":") ? `[${host}]` : host}:${port}?unit=${unit}`
      : `rtu://${serial}?baud=${baud}&unit=${unit}`;
  return Object.assign(bus, { port, url: urlOf(Number(Object.keys(units)[0] ?? 1)), urlOf, close });
}
