import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";

/** The SNS message for an event, if it is an alarm. */
export function alarmNotice(
  address: DeviceAddress,
  event: DeviceEvent,
): { Subject: string; Message: string } | undefined {
  if (event.severity !== "alarm") return undefined;
  const subject = `${event.name} ${event.change}: ${formatAddress(address)}`;
  return {
    // SNS refuses a subject of 100 characters, or one with a control character.
    Subject: `Sunbridge ${subject}`.replace(/[^ -~]/g, "?").slice(0, 99),
    Message: JSON.stringify({ ...address, time: new Date(event.timestamp).toISOString(), ...event }, null, 2),
  };
}
