import { createInterface } from "node:readline";
import type { Command } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { retire } from "../../client/things/retire.js";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { checkThingName } from "../../protocol/address.js";
import { examples, tell } from "../output.js";

async function confirm(thing: string): Promise<void> {
  if (process.stdin.isTTY) {
    tell(
      `This revokes the certificates of ${thing}, and deletes it and its shadows. Type its name to go on:`,
    );
    for await (const line of createInterface({ input: process.stdin })) {
      if (line.trim() === thing) return;
      break;
    }
  }
  throw new UsageError("NOT_CONFIRMED", `${thing} was not retired`, "Type its name when asked, or add --yes");
}

export function define(command: Command): void {
  command
    .argument("<thing>")
    .option("-y, --yes", "do not ask for confirmation")
    .addHelpText("after", examples("retire garage"))
    .action(async (thing: string, { yes }: { yes?: boolean }) => {
      checkThingName(thing);
      if (!yes) await confirm(thing);
      const { registered, certificates, shadows, site } = await retire(new Aws(), thing);
      if (site) tell(`Took ${thing} out of the site ${site}.`);
      if (!registered && shadows === 0 && !site) {
        throw new SunbridgeError(
          "THING_NOT_FOUND",
          `there is no thing ${thing}`,
          "Check the name with `sunbridge fleet`",
        );
      }
      tell(
        `Retired ${thing} (certificates: ${certificates}, shadows: ${shadows}). Its history stays until it expires.`,
      );
    });
}
