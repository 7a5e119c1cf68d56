import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { WAITING_HEADING, waitingRow } from "../describe.js";
import { printList } from "../listing.js";
import { examples, tell } from "../output.js";

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .argument("[point]", "as `sunbridge waiting` names it; without it, every waiting command")
    .option("--json", "print what was withdrawn as JSON, one to a line")
    .addHelpText("after", examples("withdraw garage/battery 802.SoCRsvMin", "withdraw garage/battery"))
    .action(async (address: string, point: string | undefined, { json }: { json?: boolean }) => {
      const withdrawn = await new SunbridgeClient().withdraw(address, point);
      printList(withdrawn, {
        json,
        heading: WAITING_HEADING,
        row: waitingRow,
        whenEmpty: `No ${point === undefined ? "" : "such "}command waits for ${address}.`,
      });
      if (withdrawn.length > 0)
        tell("Withdrawn. A write that the agent had already begun still ends: see `sunbridge events`.");
      if (withdrawn.some(({ slots }) => slots?.length))
        tell("A dispatch that the agent has accepted goes on: end it with `sunbridge dispatch --release`.");
    });
}
