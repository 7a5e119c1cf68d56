import type { DeviceAddress } from "../../protocol/address.js";
import { keys } from "../hierarchy/keys.js";
import type { Records } from "./records.js";
import { partitionOf } from "./rows.js";

/** Once a device's shadows have gone, only a scan of the whole table could find its rows without this. */
export async function rememberDevices(records: Records, thing: string, devices: string[]): Promise<void> {
  await records.change(keys.formerDevices(thing), (held = []) => [...new Set([...held, ...devices])]);
}

/** Deletes a device's readings and events, and counts them. */
export async function purgeHistory(records: Records, address: DeviceAddress): Promise<number> {
  // What the Lambdas remember of it, such as how many notices each alarm has made.
  await records.deleteAll({ pk: partitionOf("receipt", address), sk: "" });
  const readings = await records.deleteAll({ pk: partitionOf("reading", address), sk: "" });
  return readings + (await records.deleteAll({ pk: partitionOf("event", address), sk: "" }));
}

/** As `purgeHistory`, for every device that a retired thing has had. */
export async function purgeThing(records: Records, thing: string): Promise<number> {
  await records.deleteAll({ pk: partitionOf("receipt", thing), sk: "" });
  let purged = 0;
  for (const device of (await records.get(keys.formerDevices(thing))) ?? [])
    purged += await purgeHistory(records, { thing, device });
  return purged;
}
