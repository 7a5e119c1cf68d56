/** Lines that a person types to a running device. */
import { UsageError } from "../../common/error.js";
import type { AlarmOptions } from "./alarms.js";
import type { SimulatedDevice } from "./device.js";
import { faultNamed, parseFault } from "./faults/active.js";
import type { Bus } from "./server/line.js";

export const CONSOLE_LINES = [
  ["raise ALARM[string] [latch] [trip]", "raise OVER_TEMP_ALARM, or OVER_TEMP_ALARM[2] on string 2"],
  ["clear ALARM[string]", "clear it; a latched one then waits for AlmRst"],
  ["set POINT RAW", "hold a point at a raw value, as in: set 802.SoC 125"],
  ["release POINT", "let it move again"],
  ["reboot", "the inverter forgets its setpoint"],
  ["fault NAME[=VALUE]", "turn a fault on"],
  ["mend [NAME]", "turn one fault off, or all"],
];

/** Reads `OVER_TEMP_ALARM` or `OVER_TEMP_ALARM[2]`. */
export function parseAlarm(text: string): [name: string, AlarmOptions] {
  const [, name = text, string] = /^(\w+)\[(\d+)\]$/.exec(text) ?? [];
  return [name, string === undefined ? {} : { string: Number(string) }];
}

/** Digits are a number, unless they are too many for one. Quotes make anything text. */
function rawValue(text: string): number | string {
  const isNumber = /^(-?\d{1,15}(\.\d+)?|0x[\da-f]{1,12})$/i.test(text);
  return isNumber ? Number(text) : text.replace(/^"(.*)"$/, "$1");
}

export function obeyLine(line: string, device: SimulatedDevice, server: Pick<Bus, "faults">): void {
  const [verb = "", subject, ...rest] = line.trim().split(/\s+/);
  const only = (...allowed: string[]): boolean => rest.every((word) => allowed.includes(word));
  if (verb === "mend" && only()) {
    server.faults = subject ? { ...server.faults, [faultNamed(subject)]: false } : {};
  } else if (verb === "raise" && subject && only("latch", "trip")) {
    const [name, options] = parseAlarm(subject);
    device.raise(name, { ...options, ...Object.fromEntries(rest.map((word) => [word, true])) });
  } else if (verb === "clear" && subject && only()) device.clear(...parseAlarm(subject));
  else if (verb === "set" && subject && rest.length > 0) device.set(subject, rawValue(rest.join(" ")));
  else if (verb === "release" && subject && only()) device.release(subject);
  else if (verb === "reboot" && !subject) device.reboot();
  else if (verb === "fault" && subject && only()) Object.assign(server.faults, parseFault(subject));
  else {
    const fix = `Type one of: ${CONSOLE_LINES.map(([form]) => form).join("; ")}`;
    throw new UsageError("LINE_INVALID", `cannot follow ${JSON.stringify(line.slice(0, 60))}`, fix);
  }
}
