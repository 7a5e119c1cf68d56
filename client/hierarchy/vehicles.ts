import type { DeviceAddress } from "../../protocol/address.js";
import type { Vehicle } from "../../protocol/api.js";
import type { OwnersVehicles } from "../../telemetry/sourceful/handover.js";
import type { ChargerChoices, Vehicles } from "../../telemetry/vehicles/vehicles.js";
import type { Records } from "../store/records.js";
import { keys, type Ref } from "./keys.js";

/** A wallet's registry and a charger's choices, as the mapping takes them. */
export const vehiclesFrom = (registry: Vehicle[] = [], choices?: ChargerChoices): Vehicles => ({
  registry: registry.map(({ id, name, capacity_Wh, reported_id }) => ({
    id,
    name,
    capacityWh: capacity_Wh,
    reportedId: reported_id,
  })),
  choices: { ...choices, defaultVehicle: registry.find((vehicle) => vehicle.default)?.id },
});

/** Undefined for a charger that is in no site. */
export async function vehiclesAt(
  records: Records,
  address: DeviceAddress,
): Promise<OwnersVehicles | undefined> {
  const claim = await records.get(keys.claim(address.thing));
  if (!claim) return undefined;
  const stored = [records.get(keys.vehicles(claim.wallet)), records.get(keys.choices(address))] as const;
  return { ...vehiclesFrom(...(await Promise.all(stored))), since: claim.since };
}

/** So that a new site of the same name inherits none. */
export async function unshareVehicles(records: Records, wallet: Ref, site: string): Promise<void> {
  await records.change(keys.vehicles(wallet), (held) =>
    held?.map((vehicle) => ({ ...vehicle, sites: vehicle.sites?.filter((name) => name !== site) })),
  );
}
