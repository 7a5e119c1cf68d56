import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { WAITING_HEADING, waitingRow } from "../describe.js";
import { printList } from "../listing.js";
import { examples } from "../output.js";

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .option("--json", "print JSON, one to a line")
    .addHelpText("after", examples("waiting garage/battery"))
    .action(async (address: string, { json }: { json?: boolean }) => {
      printList(await new SunbridgeClient().waiting(address), {
        json,
        heading: WAITING_HEADING,
        row: waitingRow,
        whenEmpty: `No command waits for ${address}.`,
      });
    });
}
