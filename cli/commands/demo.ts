import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import { quoted } from "../../local/aws/folder/env-file.js";
import { SunbridgeError } from "../../shadow-sunspec/error.js";
import { agentLog } from "../agent-log.js";
import { examples, tell } from "../output.js";
import { untilStopped } from "../signals.js";

const FIRST_READING_MS = 30_000;

interface Options {
  seconds?: number;
  json?: boolean;
}

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (!(seconds > 0 && seconds <= 1e6)) throw new InvalidArgumentError("Give a number of seconds above 0.");
  return seconds;
}

async function run(folder: string, { seconds, json }: Options, stopped: Promise<void>): Promise<void> {
  const { startStandIn } = await import("../../local/aws/stand-in.js");
  const [standIn, { startSite, THING, BATTERY }, { jsonLines, readingsTable }] = await Promise.all([
    startStandIn({ dir: join(folder, "aws"), log: tell }),
    import("../demo/site.js"),
    import("../demo/view.js"),
  ]);
  try {
    // Whatever AWS account this shell is set up for, the demo must not touch it.
    for (const name of Object.keys(process.env))
      if (name.startsWith("AWS_")) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, standIn.env);
    standIn.onMessage(json ? jsonLines : readingsTable());
    const firstReading = new Promise((resolve) =>
      standIn.onMessage(({ topic }) => topic.endsWith("/der") && resolve(true)),
    );

    const site = await startSite(folder, agentLog("warn", true));
    tell("simulated battery → Modbus TCP → agent → mutual TLS → shadows → rule → Lambda → telemetry");
    tell("AWS is a stand-in on this machine. Ctrl-C stops. In another terminal:");
    tell(`  set -a; . ${quoted(join(standIn.dir, "env"))}; set +a`);
    tell(`  npx sunbridge get ${THING}/${BATTERY}`);
    const arrived = await Promise.race([
      firstReading,
      stopped.then(() => true),
      setTimeout(FIRST_READING_MS, false),
    ]);
    if (arrived) await Promise.race([stopped, ...(seconds ? [setTimeout(seconds * 1000)] : [])]);
    await site.stop();
    if (!arrived)
      throw new SunbridgeError(
        "DEMO_SILENT",
        "no telemetry arrived",
        "See the warnings above, and run `npm run build`",
      );
  } finally {
    await standIn.close();
  }
}

export function define(command: Command): void {
  command
    .option("--seconds <n>", "stop this long after the first reading", parseSeconds)
    .option("--json", "print each DERData as a line of JSON")
    .addHelpText("after", examples("demo", "demo --seconds 10 --json"))
    .action(async (options: Options) => {
      const stopped = untilStopped();
      const folder = mkdtempSync(join(tmpdir(), "sunbridge-demo-"));
      process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
      await run(folder, options, stopped);
    });
}
