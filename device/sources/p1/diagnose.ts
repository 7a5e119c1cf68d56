/** Why a port gives no readings, from what it has sent since the last. */
import { SunbridgeError } from "../../../common/error.js";
import type { MeterPort } from "../meter-port.js";
import { unreachable } from "../modbus/errors.js";
import { NO_CRC } from "./checker.js";

const ONE_CLIENT = "Stop its other client, or let it take several (max-connections in ser2net)";
const OLD_METER = "?baud=9600&dataBits=7&parity=even";

/** A DLMS general-glo-ciphering frame: its tag, a system title of 8 bytes, a length and a security byte. */
const ENCRYPTED = /^\xdb\x08|\xdb\x08.{8}(\x82..|\x81.|[^\x80-\xff])[\x20\x21\x30\x31]/s; // eslint-disable-line no-control-regex
/** An HDLC flag and frame type, then the addresses, a checksum and DLMS's LLC header. */
const HDLC = /^\x7e[\xa0-\xaf]|\x7e[\xa0-\xaf].{6,12}\xe6\xe7\0/s;

function speedAdvice(port: MeterPort): string {
  if ("host" in port) return "Set the dongle to 115200 8N1, or to 9600 7E1 for DSMR 2 or 3";
  return port.baud === 115_200
    ? `For DSMR 2 or 3, which is 9600 7E1, add ${OLD_METER}`
    : `DSMR 4 and later need the default, 115200 8N1; DSMR 2 and 3 need ${OLD_METER}`;
}

/** For a meter that speaks another protocol. `sample` is Latin-1, a character for each byte. */
export function foreign({ label }: MeterPort, sample: string): SunbridgeError | undefined {
  if (ENCRYPTED.test(sample))
    return new SunbridgeError(
      "P1_ENCRYPTED",
      `the meter at ${label} encrypts its telegrams, and Sunbridge does not decrypt them`,
      "Ask the grid operator for the key, and use a dongle that decrypts and passes on plain telegrams",
    );
  if (!HDLC.test(sample)) return undefined;
  return new SunbridgeError(
    "P1_BINARY",
    `the meter at ${label} sends binary HDLC frames, and Sunbridge reads only text telegrams`,
    "Ask the grid operator to switch the port to ASCII (P1), or use a dongle that converts",
  );
}

export function noReading(
  port: MeterPort,
  waitedMs: number,
  sample: string,
  damage?: string,
): SunbridgeError {
  const [{ label }, within] = [port, `in ${Math.round(waitedMs / 100) / 10} s`];
  if (damage)
    return new SunbridgeError(
      "P1_DAMAGED",
      `${label} sent no good telegram ${within}; of the last, ${damage}`,
      damage === NO_CRC
        ? "Check the cable. If the meter or dongle always leaves the CRC out, add crc=optional to the source"
        : "Check the cable and its shielding, and try without a splitter",
    );
  if (sample)
    return new SunbridgeError(
      "P1_GARBLED",
      `${label} sent bytes but no telegram ${within}`,
      `${speedAdvice(port)}. Check that ${"host" in port ? "this port gives raw telegrams" : "the cable inverts the signal"}`,
    );
  return new SunbridgeError(
    "P1_SILENT",
    `${label} sent nothing ${within}`,
    `Check the cable, and that the grid operator has opened the port. ${speedAdvice(port)}`,
  );
}

export function cannotOpen(port: MeterPort, cause: unknown): SunbridgeError {
  const { problem, fix } = unreachable(port, cause);
  const own = fix.includes("Modbus")
    ? "Check the port number, and that no other client holds the dongle"
    : fix;
  return new SunbridgeError("P1_UNREACHABLE", problem, own, { cause });
}

export const hungUp = (port: MeterPort): SunbridgeError =>
  "host" in port
    ? new SunbridgeError(
        "P1_DISCONNECTED",
        `${port.label} closed the connection before a telegram`,
        ONE_CLIENT,
      )
    : new SunbridgeError("P1_DISCONNECTED", `the serial port ${port.label} went away`, "Check the adapter");

export const closed = ({ label }: MeterPort): SunbridgeError =>
  new SunbridgeError("P1_CLOSED", `the connection to ${label} was shut down`, "Open it again to go on");
