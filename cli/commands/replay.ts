import type { Command } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { replay } from "../../client/failures/replay.js";
import { SunbridgeError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { examples, tell } from "../output.js";

export function define(command: Command): void {
  command.addHelpText("after", examples("replay")).action(async () => {
    const { replayed, obsolete, failures } = await replay(new Aws());
    const dropped = obsolete > 0 ? ` Old last wills and receipts dropped: ${obsolete}.` : "";
    tell(
      replayed + obsolete + failures.length === 0
        ? "The failure queue is empty."
        : `Replayed: ${replayed}.${dropped}`,
    );
    if (failures[0] === undefined) return;
    const problem = `${failures.length} failed again, and are still in the queue (the first: ${printable(failures[0])})`;
    throw new SunbridgeError("REPLAY_INCOMPLETE", problem, "Mend the cause and run it again");
  });
}
