import { type Command, Option } from "commander";
import type { AfarFlags } from "../doctor/afar.js";
import { CONFIG_OPTION, EXAMPLE, examineHere, EXIT_CODES } from "../doctor/here.js";
import { several } from "../listing.js";
import { examples } from "../output.js";
import { parseSeconds } from "../seconds.js";

export function define(command: Command): void {
  command
    .addOption(new Option(...CONFIG_OPTION).conflicts(["thing", "dump", "timeout", "json"]))
    .option("--thing <names>", "examine these controllers from afar, with AWS credentials", several)
    .option("--dump [folder]", "with --thing: also save each device's registers, blanked")
    .option("--timeout <seconds>", "with --thing: how long to wait", parseSeconds, 120)
    .option("--json", "with --thing: print each thing's report as a line of JSON")
    .addHelpText("after", EXIT_CODES)
    .addHelpText("after", examples(EXAMPLE, "doctor --thing garage --dump"))
    .action(async ({ config, thing, ...flags }: AfarFlags & { config?: string; thing?: string[] }) => {
      if (config !== undefined) return examineHere(config);
      if (!thing)
        return command.error("error: give --config <file> on the controller, or --thing <name> from afar");
      await (await import("../doctor/afar.js")).examineAfar(thing, flags);
    });
}
