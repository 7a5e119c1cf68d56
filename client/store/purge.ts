import type { DeviceAddress } from "../../protocol/address.js";
import { fleetKeys } from "../fleet/rows.js";
import { purgeHealth } from "../health/rows.js";
import { keys } from "../hierarchy/keys.js";
import { summaryKeys } from "../summaries/rows.js";
import type { Key, Records } from "./records.js";
import { partitionOf } from "./rows.js";

/** With no name, the prefix of all of a thing's. It is a receipt, since the Lambdas may write those. */
const spooledKey = (thing: string, device = ""): Key<string> => ({
  pk: partitionOf("receipt", thing),
  sk: `spooled#${device}`,
});

/** Call before storing from a spool: a device that existed only during an outage has no shadow to be found by. */
export async function rememberSpooled(records: Records, { thing, device }: DeviceAddress): Promise<void> {
  await records.change(spooledKey(thing, device), () => device);
}

/** Once a device's shadows have gone, only a scan of the whole table could find its rows without this. */
export async function rememberDevices(records: Records, thing: string, devices: string[]): Promise<void> {
  await records.change(keys.formerDevices(thing), (held = []) => [...new Set([...held, ...devices])]);
}

/** Deletes a device's readings, events and stretches of health, and counts them. Its summaries go too. */
export async function purgeHistory(records: Records, address: DeviceAddress): Promise<number> {
  // What the Lambdas remember of it, such as how many notices each alarm has made.
  await records.deleteAll({ pk: partitionOf("receipt", address), sk: "" });
  await records.delete(fleetKeys.standing(address.thing, address.device));
  const readings = await records.deleteAll({ pk: partitionOf("reading", address), sk: "" });
  const events = await records.deleteAll({ pk: partitionOf("event", address), sk: "" });
  const summaries = await records.deleteAll(summaryKeys.all(address));
  // They stand for the readings once those have expired.
  return (readings || summaries) + events + (await purgeHealth(records, address));
}

/** As `purgeHistory`, for every device that a retired thing has had. */
export async function purgeThing(records: Records, thing: string): Promise<number> {
  const former = (await records.get(keys.formerDevices(thing))) ?? [];
  let purged = 0;
  for (const device of new Set([...former, ...(await records.list(spooledKey(thing)))]))
    purged += await purgeHistory(records, { thing, device });
  await records.delete(fleetKeys.checked(thing));
  // Last, so that a run that dies leaves the names to the next.
  await records.deleteAll({ pk: partitionOf("receipt", thing), sk: "" });
  return purged;
}
