import { setFlagsFromString } from "node:v8";
import { type Command, Option } from "commander";
import { agentLog, LOG_LEVELS, type LogLevel } from "../agent-log.js";
import { examples } from "../output.js";
import { untilStopped } from "../signals.js";

/** The agent mostly waits, so optimizing compilers and a growing young generation cost memory and gain little. */
function favourMemory(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--optimize-for-size");
  setFlagsFromString("--no-opt");
  if (parseInt(process.versions.node) >= 22) setFlagsFromString("--no-maglev");
}

async function run(options: { config: string; logLevel: LogLevel }): Promise<void> {
  const stopped = untilStopped();
  const log = agentLog(options.logLevel);
  // Loading is itself what would set off the compilers, so it comes after.
  favourMemory();
  async function runAgent(until: Promise<unknown>): Promise<void> {
    const { loadConfig } = await import("../../device/config/load.js");
    const { startService } = await import("../../device/service/service.js");
    const stop = await startService(loadConfig(options.config), log, process.env);
    await until;
    await stop();
    log.info({}, "stopped");
  }
  const { launch } = await import("../launcher/launch.js");
  process.exitCode = await launch({ config: options.config, log, stopped, runAgent });
}

export function define(command: Command): void {
  command
    .requiredOption("--config <file>", "the agent's YAML or JSON config")
    .addOption(
      new Option("--log-level <level>", "the least that is logged").choices(LOG_LEVELS).default("info"),
    )
    .addHelpText("after", examples("agent --config garage/agent.yaml"))
    .action(run);
}
