import { type Command, InvalidArgumentError } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { checkThingName } from "../../protocol/address.js";
import { addJobOptions, followJob } from "../jobs/follow.js";
import { examples, tell } from "../output.js";
import { parseSeconds, parseTimeout } from "../seconds.js";
import { type UpdateOptions, updateRequest } from "../update/request.js";
import { addTerms } from "../update/signing.js";

const wholeUpTo = (most: number) => (text: string) => {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
};

async function run(things: string[], options: UpdateOptions): Promise<void> {
  things.forEach(checkThingName);
  const aws = new Aws();
  await followJob(aws, things, await updateRequest(aws, options, tell), options);
}

export function define(command: Command): void {
  command
    .argument("<thing...>")
    .requiredOption("--archive <file...>", "the agent's archive, for each platform among the things")
    .option("--key <file>", "the private key that signs them; leave out to use each one's .sig file");
  addTerms(command)
    .option("--trial <seconds>", "how long the new release has to prove itself", parseSeconds, 300)
    .option("--settle <seconds>", "how long it must work on end", parseTimeout, 30)
    .option("--first <things>", "how many must succeed before any other begins", wholeUpTo(100), 1)
    .option("--per-minute <things>", "how fast the rest are sent it", wholeUpTo(1000), 20)
    .option("--abort-percent <share>", "stop once this share of those has failed", wholeUpTo(100), 10);
  addJobOptions(command, 7200)
    .addHelpText("after", examples("update garage shed --key keys/fleet.key --archive release/*.tar.gz"))
    .action(run);
}
