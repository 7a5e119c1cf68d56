import { join } from "node:path";
import { type Command, Option } from "commander";
import { temporaryFolder } from "../../common/node/temporary-folder.js";
import { useEnv } from "../../local/aws/folder/env-file.js";
import { HOUSES } from "../demo/names.js";
import type { DemoOptions } from "../demo/run.js";
import { examples, tell } from "../output.js";
import { parseSeconds } from "../seconds.js";
import { untilStopped } from "../signals.js";

async function demonstrate(folder: string, options: DemoOptions, stopped: Promise<void>): Promise<void> {
  const { startStandIn } = await import("../../local/aws/stand-in.js");
  // The Lambdas load on other threads while this one loads the agent.
  const [standIn, { runDemo }] = await Promise.all([
    startStandIn({ dir: join(folder, "aws"), log: tell }),
    import("../demo/run.js"),
  ]);
  try {
    useEnv(standIn.env);
    await runDemo(standIn, folder, options, stopped);
  } finally {
    await standIn.close();
  }
}

export function define(command: Command): void {
  command
    .addOption(new Option("--preset <name>", "the battery").choices(Object.keys(HOUSES)).default("evault"))
    .option("--seconds <n>", "stop this long after the first reading", parseSeconds)
    .option("--json", "print each DERData as a line of JSON")
    .addHelpText("after", examples("demo", "demo --preset container", "demo --seconds 10 --json"))
    .action(async (options: DemoOptions) => {
      const stopped = untilStopped();
      await demonstrate(temporaryFolder("sunbridge-demo-", tell), options, stopped);
    });
}
