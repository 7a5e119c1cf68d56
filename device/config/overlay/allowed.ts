/** What may be set from afar. It is an allow-list, so that nothing remote widens control. */
import { messageOf, SunbridgeError, UsageError } from "../../../common/error.js";
import { suggest } from "../../../common/suggest.js";
import { kindOf } from "../../sources/kinds.js";
import { parseMeterPort } from "../../sources/meter-port.js";
import { Buses, lineOf } from "../../sources/modbus/buses.js";
import { isProfileFile, RULES } from "../../sources/modbus/settings.js";
import { parseSource } from "../../sources/modbus/source.js";
import { p1 } from "../../sources/p1/kind.js";
import { subjectOf } from "../../host/log.js";
import { type AgentConfig, configSchema, type DeviceConfig, deviceSchema } from "../schema.js";

const isWritten = ({ writable, dispatch }: DeviceConfig): boolean => writable.length > 0 || !!dispatch;
const isControlled = (device: DeviceConfig): boolean => isWritten(device) || device.controllerHeartbeat;

/** Each key, and for some the devices on which it bears on what is written. `*` stands for any key within. */
const KEYS = new Map<string, ((device: DeviceConfig) => boolean) | undefined>(
  Object.entries({
    source: isControlled,
    profile: isControlled,
    pollSeconds: undefined,
    reportSeconds: undefined,
    sampleSeconds: undefined,
    detailSeconds: undefined,
    heartbeatSeconds: undefined,
    deadbands: undefined,
    "deadbands.*": undefined,
    // A dispatch ends when the power flows the wrong way, which the other sign would hide.
    batteryPositive: ({ dispatch }: DeviceConfig) => !!dispatch,
    meterPositive: undefined,
    meterReversed: undefined,
    meterIndex: undefined,
    hasPv: isWritten,
    health: undefined,
    "ratings.inverterW": isWritten,
    "ratings.breakerA": undefined,
    "ratings.breakerBreakingA": undefined,
    "ratings.breakerV": undefined,
    "ratings.mpptMinV": undefined,
    "ratings.mpptMaxV": undefined,
    "ratings.arrayV": undefined,
    "ratings.arrayA": undefined,
  }),
);

/** The agent writes requests to a serial port, so it must be one, and not a file or a terminal. */
const SERIAL_PORT = /^(\/dev\/(tty[A-Za-z]+\d+|serial\d+|serial\/by-(id|path)\/\w[^/]*|cu\.[^/]+)|COM\d+)$/;

const ON_SITE = "Change it in the controller's own config";

export function refuseSetting(problem: string, fix = ON_SITE): never {
  throw new UsageError("CONFIGURE_REFUSED", problem, fix);
}

export const reasonOf = (error: unknown): string =>
  error instanceof SunbridgeError ? [error.problem, error.fix].filter(Boolean).join(". ") : messageOf(error);

export function objectionTo(check: () => void): string | undefined {
  try {
    return void check();
  } catch (error) {
    if (!(error instanceof SunbridgeError)) throw error;
    return reasonOf(error);
  }
}

/** `device` is as the local config has it, if it does. */
export function checkKey(key: string, device?: DeviceConfig): void {
  const listed = key.replace(/^deadbands\..+/s, "deadbands.*");
  if (device && KEYS.get(listed)?.(device))
    refuseSetting("it bears on what the agent may write to this device");
  if (KEYS.has(listed)) return;
  const [first = ""] = key.split(".");
  if (first === "modbus") refuseSetting("it is another name for source", "Write source");
  const isLocal =
    first !== "ratings" && [deviceSchema, configSchema].some(({ shape }) => Object.hasOwn(shape, first));
  if (isLocal) refuseSetting("it cannot be set from afar");
  if (Object.hasOwn(RULES, key)) refuseSetting("it is part of the source", "Set the whole source");
  if (first !== "ratings" && KEYS.has(key.slice(first.length + 1)))
    refuseSetting("a device's name has no dots", "Write <device>.<key>");
  const near = suggest(key, [...KEYS.keys()]);
  refuseSetting("it is not a setting", near ? `Write ${near}` : `Use one of ${[...KEYS.keys()].join(", ")}`);
}

export function checkRemoval(device: DeviceConfig): void {
  if (isControlled(device)) refuseSetting("the agent may write to it, so it cannot be removed from afar");
}

export function checkNewName({ chargers }: AgentConfig, name: string): void {
  if (chargers.some((charger) => charger.name === name)) refuseSetting("it is a charger");
  if (subjectOf(name) !== name) refuseSetting("the agent uses that name itself", "Choose another");
}

/** A dispatch watches the polls, and a heartbeat begins only once a poll has found the battery. */
export function checkPace({ pollSeconds }: DeviceConfig, local?: DeviceConfig): void {
  if ((local?.dispatch || local?.controllerHeartbeat) && pollSeconds > local.pollSeconds)
    refuseSetting("a battery with dispatch or controllerHeartbeat cannot be polled less often from afar");
}

const isP1 = (address: string): boolean => kindOf(address) === p1;
const portOf = (address: string): { label: string; path?: string; profile?: string } =>
  isP1(address) ? parseMeterPort(address) : parseSource(address);
const shareLine = (one: string, other: string): boolean => lineOf(portOf(one)) === lineOf(portOf(other));

/** For a `source` or `profile` from afar: it may name no file that the local config does not use in that way. */
export function checkFiles(address: string, { devices }: AgentConfig, own?: DeviceConfig): void {
  const { path, profile } = portOf(address);
  const ownPort = own && portOf(own.source);
  if (profile && isProfileFile(profile) && profile !== ownPort?.profile)
    refuseSetting("a profile from afar must be a built-in one, not a file");
  if (path === undefined) return;
  const isDump = (one: string): boolean => !kindOf(one).claims(one);
  const isKnown = devices.some(
    ({ source }) => isDump(source) === isDump(address) && portOf(source).path === path,
  );
  if (!isKnown && (isDump(address) || !SERIAL_PORT.test(path)))
    refuseSetting("a source from afar must be on the network or a serial port under /dev, not a file");
}

/** For a source from afar, beside the other devices. Its time-outs and gaps could stall every write on its line. */
export function checkLine(address: string, others: DeviceConfig[]): void {
  const neighbours = others.filter(
    ({ source }) => kindOf(source).claims(source) && shareLine(source, address),
  );
  for (const other of neighbours) {
    if (isControlled(other))
      refuseSetting(`it is on the line of ${other.name}, to which the agent may write`);
    if (isP1(address) || isP1(other.source))
      refuseSetting(`it is on the port of ${other.name}, and a P1 meter shares none`, "Give it another");
    // Nothing is opened until it is read.
    const buses = new Buses();
    for (const one of [other.source, address]) buses.unit(parseSource(one));
  }
}
