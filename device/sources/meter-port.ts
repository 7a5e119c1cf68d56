/** The address of a P1 port. It stands apart from p1/, since any config is checked before its sources are loaded. */
import { oneOf, readQuery, refuseSource, RULES, whole } from "./modbus/settings.js";
import { hostIn, serialPathIn } from "./modbus/source.js";
import type { SerialLine } from "./modbus/wire/streams.js";

interface Settings {
  /** The longest wait for a good telegram. Absent: it follows the meter's pace. */
  timeoutMs?: number;
  /** For a meter or dongle that leaves out the CRC of a telegram that should have one. */
  crc?: "optional";
}

export type MeterPort = Settings & { label: string } & (SerialLine | { host: string; port: number });

const FORMS = "Write p1:///dev/ttyUSB0 for a cable, or p1+tcp://host:port for a dongle's raw telegrams";
const ANY_PORT = { timeoutMs: whole(100, 100_000), crc: oneOf("optional") };

export function parseMeterPort(address: string): MeterPort {
  if (!URL.canParse(address) || address.includes("#"))
    refuseSource(`${JSON.stringify(address)} is not a valid URL`, FORMS);
  const url = new URL(address);
  const path = url.protocol === "p1:" && serialPathIn(url);
  if (path) {
    const { baud, parity, stopBits } = RULES;
    const rules = { ...ANY_PORT, baud, parity, stopBits, dataBits: oneOf(7, 8) };
    const settings = readQuery(url.searchParams, rules);
    // With parity, P1 has seven data bits.
    const dataBits = (settings.parity ?? "none") === "none" ? 8 : 7;
    return { baud: 115_200, parity: "none", stopBits: 1, dataBits, ...settings, path, label: path };
  }
  const host = url.protocol === "p1+tcp:" && url.port && hostIn(url, Number(url.port));
  if (!host) refuseSource("a P1 source is a serial port's path, or a host and a port", FORMS);
  return { ...readQuery(url.searchParams, ANY_PORT), ...host };
}
