import { codeOf, messageOf, SunbridgeError } from "../../../common/error.js";
import { nameOf, type Source } from "./source.js";

const TRY_LATER = "Try again later, or slow the requests with gapMs";
const CHECK_GATEWAY = "Check the unit id, and that the device behind the gateway is on and wired";
const ONE_CLIENT =
  "Check that it is a Modbus port of this kind (tcp or rtu+tcp), and that no other client holds it";
const CHECK_DEVICE = "Check the unit id and the device's Modbus settings";

const EXCEPTIONS: Record<number, [meaning: string, code?: string, fix?: string]> = {
  1: ["illegal function"],
  2: ["illegal address"],
  3: ["illegal value"],
  4: ["device failure"],
  5: ["still working on it", "MODBUS_BUSY", TRY_LATER],
  6: ["busy", "MODBUS_BUSY", TRY_LATER],
  10: ["the gateway has no path to it", "MODBUS_GATEWAY", CHECK_GATEWAY],
  11: ["the gateway got no answer from it", "MODBUS_GATEWAY", CHECK_GATEWAY],
};

/** An exception reply. Its code is MODBUS_EXCEPTION for a refusal, and another where the cause passes. */
export class ModbusException extends SunbridgeError {
  constructor(
    source: Source,
    readonly exception: number,
    address: number,
  ) {
    const [meaning = "unknown", code = "MODBUS_EXCEPTION", fix = CHECK_DEVICE] = EXCEPTIONS[exception] ?? [];
    super(
      code,
      `${nameOf(source)} answered with exception ${exception} (${meaning}) at address ${address}`,
      fix,
    );
  }
}

export const isRefusal = (error: unknown): error is ModbusException => codeOf(error) === "MODBUS_EXCEPTION";

/** The unit itself said nothing that could be understood. */
export const isSilence = (error: unknown): boolean =>
  ["MODBUS_TIMEOUT", "MODBUS_GARBLED", "MODBUS_GATEWAY"].includes(codeOf(error) ?? "");

const lineAdvice = ({ kind }: Source): string =>
  ({
    rtu: "the wiring, baud and parity",
    tcp: "that the port speaks Modbus TCP (else use rtu+tcp://)",
    "rtu+tcp": "that the port speaks RTU (else use tcp://)",
    dump: "the file",
  })[kind];

/** Some devices ignore a read that is too long for them. None is known to balk at this many registers. */
const SHORT_READ = 8;

export const timedOut = (source: Source, address: number, count: number, waitedMs: number): SunbridgeError =>
  new SunbridgeError(
    "MODBUS_TIMEOUT",
    `${nameOf(source)} did not answer within ${waitedMs} ms at address ${address}`,
    count > SHORT_READ
      ? "Check that it is on; if it is, raise timeoutMs or lower maxRead"
      : `Check that it is on, the unit id, and ${lineAdvice(source)}, or raise timeoutMs`,
  );

export const garbled = (source: Source, why: string): SunbridgeError =>
  new SunbridgeError(
    "MODBUS_GARBLED",
    `${nameOf(source)} sent something other than the reply (${why})`,
    `Check ${lineAdvice(source)}`,
  );

export const disconnected = ({ kind, label }: Source): SunbridgeError =>
  new SunbridgeError(
    "MODBUS_DISCONNECTED",
    kind === "rtu"
      ? `the serial port ${label} went away`
      : `${label} closed the connection without answering`,
    kind === "rtu" ? "Check the adapter" : ONE_CLIENT,
  );

export const closed = ({ label }: Source): SunbridgeError =>
  new SunbridgeError("MODBUS_CLOSED", `the connection to ${label} was shut down`, "Open it again to go on");

export const writeUnknown = (source: Source, address: number, cause: unknown): SunbridgeError =>
  new SunbridgeError(
    "MODBUS_WRITE_UNKNOWN",
    `${nameOf(source)} did not confirm the write to address ${address} (${codeOf(cause)}), which may have happened`,
    "Read the point before writing it again",
    { cause },
  );

const OPEN_FAILURES: [RegExp, why: string, fix: string][] = [
  [/ECONNREFUSED/, "the connection was refused", "Check the port, and that Modbus TCP is turned on"],
  [/ECONNRESET/, "the connection was reset", ONE_CLIENT],
  [/ENOTFOUND|EAI_AGAIN/, "the name is not known", "Check the host's name"],
  [/ETIMEDOUT|UNREACH|EHOSTDOWN/, "it cannot be reached", "Check the address, and that the device is on"],
  [
    /No such file|File not found/,
    "there is no such port",
    "Check the path, and that the adapter is plugged in",
  ],
  [/Inappropriate ioctl/, "it is not a serial port", "Name one, such as /dev/ttyUSB0"],
  [/Permission denied/, "permission is denied", "Add this user to the port's group, usually dialout"],
  [/Cannot lock|busy|Access denied/, "it is in use", "Stop the other program, such as a running agent"],
  [/MODULE_NOT_FOUND|No native build/, "serial support is not installed", "Install the serialport package"],
];

export function unreachable({ label }: Pick<Source, "label">, cause: unknown): SunbridgeError {
  const text = `${codeOf(cause)} ${messageOf(cause)}`;
  const known = OPEN_FAILURES.find(([pattern]) => pattern.test(text));
  const [, why = messageOf(cause).split("\n")[0], fix = "Check the source"] = known ?? [];
  return new SunbridgeError("MODBUS_UNREACHABLE", `cannot open ${label}: ${why}`, fix, { cause });
}
