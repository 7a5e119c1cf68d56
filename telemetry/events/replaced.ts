import type { DeviceEvent } from "../../protocol/events.js";
import type { Nameplate } from "../memory/identity.js";

const nameOf = ({ make, model, serial }: Nameplate): string =>
  [make, model, serial].filter(Boolean).join(" ");

export const replacedEvent = (was: Nameplate, now: Nameplate, timestamp: number): DeviceEvent => ({
  timestamp,
  kind: "device",
  name: "DEVICE",
  change: "replaced",
  severity: "warning",
  reason: `${nameOf(now)} has taken the place of ${nameOf(was)}`,
});
