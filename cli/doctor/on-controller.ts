/** `doctor` in the controller's archive, which has no AWS SDK and so no `--thing`. */
import type { Command } from "commander";
import { examples } from "../output.js";
import { CONFIG_OPTION, EXAMPLE, examineHere, EXIT_CODES } from "./here.js";

export function define(command: Command): void {
  command
    .requiredOption(...CONFIG_OPTION)
    .addHelpText("after", EXIT_CODES)
    .addHelpText("after", examples(EXAMPLE))
    .action(({ config }: { config: string }) => examineHere(config));
}
