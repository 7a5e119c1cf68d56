/** Things' latest state, in the shapes that the client gives. */
import { compact } from "../../common/numbers.js";
import { formatAddress } from "../../protocol/address.js";
import type { FleetDevice, FleetFilter, FleetListing } from "../../protocol/fleet/listing.js";
import { matches, summaryOf, worstFirst } from "../../telemetry/fleet/listing.js";
import type { DeviceSummary, ThingSummary } from "../things/fleet.js";
import type { DeviceLatest, ThingLatest } from "./read.js";

const fleetDevice = ({ dispatchStatus, unreachableSince, ...device }: DeviceLatest): FleetDevice => device;

export function listingOf(
  things: Pick<ThingLatest, "devices" | "excluded">[],
  filter: FleetFilter,
): FleetListing {
  const devices = things
    .flatMap((thing) => thing.devices)
    .filter(matches(filter))
    .map(fleetDevice);
  const excluded = things.flatMap((thing) => thing.excluded);
  return { summary: summaryOf(devices, excluded), devices: worstFirst(devices) };
}

export function deviceSummary(latest: DeviceLatest): DeviceSummary {
  const { thing, device, kind, status, reason, timestamp, ageMs, dispatchStatus: dispatch } = latest;
  const address = formatAddress(latest);
  return compact({ address, thing, device, kind, status, reason, timestamp, ageMs, dispatch });
}

export const thingSummary = ({ thing, agent, devices, unlisted }: ThingLatest): ThingSummary => ({
  thing,
  ...(agent && { agent: compact({ online: agent.online, version: agent.version }) }),
  devices: devices.map(deviceSummary),
  ...(unlisted.length > 0 && { unlisted }),
});
