/** Which model, if any, sets this device's battery power. */
import { hasFlow, readInputs, withRole } from "../../../../telemetry/measure/dc-inputs.js";
import { makerWith } from "../../../../telemetry/measure/makers.js";
import { measure } from "../../../../telemetry/measure/measure.js";
import { Ratings } from "../../limits/ratings.js";
import type { DeviceMap, Reading } from "../../../sources/source.js";
import { Drive, type DriveConfig, WATCHED_MODELS } from "./drive.js";
import type { Method } from "./method.js";
import { Registers } from "./registers.js";
import { keysWith } from "./release.js";
import { setpoint } from "./setpoint.js";
import { window } from "./window.js";

const METHODS = [setpoint, window];

/** The models that `chooseDrive` needs whole. They include every drive's `keys`. */
export const keysToChoose = (map: DeviceMap): string[] => keysWith(map, 1, 160, 704, 714, ...WATCHED_MODELS);

/** The drive, or why there is none. */
export function chooseDrive({ map, document }: Reading, config: DriveConfig): Drive | string {
  const offered = METHODS.filter(({ model }) => keysWith(map, model).length > 0);
  if (offered.length === 0) return "the device has neither model 704 nor 124, so it takes no setpoint";
  if (map.untrusted) return `the device's map is not trusted: ${map.untrusted}`;
  const unread = keysToChoose(map).find((key) => !document.models[key]?.fixed);
  if (unread) return `model ${map.models[Number(unread)]?.id} cannot be read`;

  const { unit, battery, pv, inverters } = measure({
    ...document,
    profile: map.profile,
    derived: { hasPv: config.hasPv },
  });
  if (!battery) return "the device shows no battery";
  if (battery.W === undefined)
    return "the device does not measure the battery's power, so nothing could be checked";
  if (new Set(inverters.map(({ device }) => device)).size > 1)
    return "the unit has several inverters, so one setpoint would not be the battery's power";

  function driveBy(method: Method): Drive | string {
    const { model } = method;
    const [key = "", ...others] = keysWith(map, model);
    const problem = map.models[Number(key)]?.problem;
    if (problem) return `model ${model} is not trusted: ${problem}`;
    if (others.length > 0)
      return `the unit has several of model ${model}, so one would not set the battery's power`;
    const device = unit.find((block) => block.key === key)?.device;
    // An input that the device lists outweighs the config.
    const listsPv = withRole(readInputs(unit), "pv").some(hasFlow);
    const mayHavePv = listsPv || (pv ?? config.hasPv ?? makerWith("output", device));
    if (model === 704 && mayHavePv)
      return "model 704 sets the inverter's output, which includes PV, and not the battery's power";
    const now = new Registers(map, document, key);
    const lacking = method.lacks(now, new Ratings(map, document, key, config.ratings));
    if (lacking) return `model ${model} lacks ${lacking}`;
    return new Drive(map, key, method.hasTimer(now) && !makerWith("faultyTimer", device), method, config);
  }
  const drives = offered.map(driveBy);
  return (
    drives.find((drive) => drive instanceof Drive) ??
    drives.filter((why) => typeof why === "string").join("; ")
  );
}
