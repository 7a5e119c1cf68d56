import { UsageError } from "../common/error.js";
import { quoted } from "../common/text.js";
import { DEVICE_NAME, THING_NAME } from "./names.js";

export interface DeviceAddress {
  thing: string;
  device: string;
}

export function checkThingName(thing: string): string {
  if (THING_NAME.test(thing)) return thing;
  const fix = "Use up to 128 letters, digits, colons, underscores and hyphens";
  throw new UsageError("BAD_THING_NAME", `${quoted(thing)} is not a thing's name`, fix);
}

/** Parses `thing/device`. */
export function parseAddress(address: string): DeviceAddress {
  const [thing = "", device = "", ...rest] = String(address).split("/");
  if (THING_NAME.test(thing) && DEVICE_NAME.test(device) && rest.length === 0) return { thing, device };
  const fix = "Write <thing>/<device>, such as garage/battery; `sunbridge fleet` lists them";
  throw new UsageError("BAD_ADDRESS", `${quoted(address)} does not name a device`, fix);
}

export const formatAddress = ({ thing, device }: DeviceAddress): string => `${thing}/${device}`;
