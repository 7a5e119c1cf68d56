import type { DeviceKind } from "./head.js";
import { CHARGER_SHADOW_PREFIX, DEVICE_NAME, SUNSPEC_SHADOW_PREFIX } from "./names.js";

const prefixes: Record<DeviceKind, string> = {
  sunspec: SUNSPEC_SHADOW_PREFIX,
  charger: CHARGER_SHADOW_PREFIX,
};

export const deviceKinds = Object.keys(prefixes) as DeviceKind[];

export const headName = (kind: DeviceKind, device: string): string => `${prefixes[kind]}${device}`;

/** Undefined for a part, and for any other shadow. */
export function parseHeadName(shadow: string): { kind: DeviceKind; device: string } | undefined {
  const kind = deviceKinds.find((candidate) => shadow.startsWith(prefixes[candidate]));
  const device = kind && shadow.slice(prefixes[kind].length);
  return device && DEVICE_NAME.test(device) ? { kind, device } : undefined;
}
