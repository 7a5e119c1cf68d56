import type { Command } from "commander";
import { messageOf } from "../../common/error.js";
import { temporaryFolder } from "../../common/node/temporary-folder.js";
import { examples, print, tell } from "../output.js";
import { parseSeconds } from "../seconds.js";
import { selftest, type Step } from "../selftest/steps.js";
import { untilStopped } from "../signals.js";

async function passes([name, run]: Step): Promise<boolean> {
  try {
    await run();
    print(`ok    ${name}`);
    return true;
  } catch (error) {
    print(`FAIL  ${name}`);
    tell(messageOf(error));
    return false;
  }
}

async function run({ timeout }: { timeout: number }): Promise<void> {
  let interrupted = false;
  void untilStopped().then(() => {
    interrupted = true;
    tell("Cleaning up after this step.");
  });
  const folder = temporaryFolder("sunbridge-selftest-", tell);
  const { thing, steps, cleanUps } = selftest(folder, timeout);

  let passed = true;
  for (const step of steps) passed &&= !interrupted && (await passes(step));
  let clean = true;
  for (const step of cleanUps) clean = (await passes(step)) && clean;

  if (!clean)
    tell(`Finish cleaning up with \`sunbridge retire ${thing}\` and \`sunbridge wallet remove ${thing}\`.`);
  if (passed && clean) tell("The deployment works. The test's few rows of history expire like any others.");
  else process.exitCode = 1;
}

export function define(command: Command): void {
  command
    .option("--timeout <seconds>", "how long to wait for each step", parseSeconds, 30)
    .addHelpText("after", examples("selftest"))
    .action(run);
}
