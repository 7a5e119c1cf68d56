import { join } from "node:path";
import type { Command } from "commander";
import { UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { loadEnvLine } from "../../local/aws/folder/env-file.js";
import { examples, tell } from "../output.js";
import { untilStopped } from "../signals.js";

const QUIET_MS = 10_000;

/** Prints a line unless it has just been printed: a fault often repeats with every message. */
function quietLog(): (line: string) => void {
  const recent = new Set<string>();
  return (line) => {
    if (recent.has(line)) return;
    recent.add(line);
    setTimeout(() => recent.delete(line), QUIET_MS).unref();
    tell(printable(line));
  };
}

async function run({ dir }: { dir: string }): Promise<void> {
  if (dir === "")
    throw new UsageError("STAND_IN_FOLDER", "--dir is empty", "Name a folder, such as .sunbridge");
  const stopped = untilStopped();
  // Loaded late, so that a signal during the slow import is still a clean stop.
  const { startStandIn } = await import("../../local/aws/stand-in.js");
  const standIn = await startStandIn({ dir, log: quietLog() });
  const { AWS_ENDPOINT_URL, SUNBRIDGE_API_URL } = standIn.env;
  tell("The stand-in for AWS is ready. Ctrl-C stops it.");
  tell(`  AWS APIs   ${AWS_ENDPOINT_URL}`);
  tell(`  MQTT       ${standIn.iotEndpoint}`);
  if (SUNBRIDGE_API_URL) tell(`  HTTP API   ${SUNBRIDGE_API_URL}`);
  tell(`  Logs       ${join(standIn.dir, "logs")}`);
  tell("\nIn another terminal, point Sunbridge and the AWS SDKs at it, and add a thing:");
  tell(`  ${loadEnvLine(join(standIn.dir, "env"))}`);
  tell("  sunbridge provision garage --source tcp://127.0.0.1:5020 --out garage");
  await stopped;
  await standIn.close();
}

export function define(command: Command): void {
  command
    .requiredOption("--dir <folder>", "where it keeps its ports, keys and data, and writes its env file")
    .addHelpText("after", examples("local --dir .sunbridge"))
    .action(run);
}
