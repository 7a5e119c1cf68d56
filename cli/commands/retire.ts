import { createInterface } from "node:readline";
import type { Command } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { retire } from "../../client/things/retire.js";
import { retireDevice } from "../../client/things/retire-device.js";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { checkThingName, parseAddress } from "../../protocol/address.js";
import { examples, tell } from "../output.js";
import { NOT_DISCONNECTED } from "../things/rotate.js";

interface Options {
  yes?: boolean;
  purge?: boolean;
}

async function confirm(name: string, effect: string, { yes, purge }: Options): Promise<void> {
  if (yes) return;
  if (process.stdin.isTTY) {
    tell(`This ${effect}${purge ? ", with its history" : ""}. Type its name to go on:`);
    for await (const line of createInterface({ input: process.stdin })) {
      if (line.trim() === name) return;
      break;
    }
  }
  throw new UsageError("NOT_CONFIRMED", `${name} was not retired`, "Type its name when asked, or add --yes");
}

const CHECK_NAME = "Check the name with `sunbridge fleet`";

const fateOfHistory = (purged: number, { purge }: Options): string =>
  purge
    ? `Deleted ${purged} readings, events and health records.`
    : "Its history stays until it expires, and health records stay for good.";

async function ofThing(thing: string, options: Options): Promise<void> {
  checkThingName(thing);
  await confirm(thing, `revokes the certificates of ${thing}, and deletes it and its shadows`, options);
  const { found, certificates, shadows, purged, site, mayBeConnected, mayBeDispatched } = await retire(
    new Aws(),
    thing,
    options,
  );
  if (!found) throw new SunbridgeError("THING_NOT_FOUND", `there is no thing ${thing}`, CHECK_NAME);
  if (site) tell(`Took ${thing} out of the site ${site}.`);
  tell(
    `Retired ${thing} (certificates: ${certificates}, shadows: ${shadows}). ${fateOfHistory(purged, options)}`,
  );
  for (const device of mayBeDispatched)
    tell(
      `${device} did not confirm its release, so its dispatch may run on. To end it, take dispatch out of agent.yaml and restart the agent.`,
    );
  if (mayBeConnected) tell(`${NOT_DISCONNECTED} Run this again in 10 minutes, to delete what it writes.`);
}

async function ofDevice(name: string, options: Options): Promise<void> {
  const address = parseAddress(name);
  await confirm(name, `deletes the shadows and settings of ${name}`, options);
  const { found, shadows, purged } = await retireDevice(new Aws(), address, options);
  if (!found) throw new SunbridgeError("DEVICE_NOT_FOUND", `there is no device ${name}`, CHECK_NAME);
  tell(`Retired ${name} (shadows: ${shadows}). ${fateOfHistory(purged, options)}`);
}

export function define(command: Command): void {
  command
    .argument("<thing>", "a thing, or one device as <thing>/<device>")
    .option("-y, --yes", "do not ask for confirmation")
    .option("--purge", "delete the stored readings, events and health records too")
    .addHelpText("after", examples("retire garage", "retire garage/old-battery --purge"))
    .action((name: string, options: Options) => (name.includes("/") ? ofDevice : ofThing)(name, options));
}
