import { type Command, Option } from "commander";
import { startAgent } from "../../device/agent.js";
import { loadConfig } from "../../device/config/load.js";
import { agentLog, LOG_LEVELS, type LogLevel } from "../agent-log.js";
import { examples } from "../output.js";
import { untilStopped } from "../signals.js";

export function define(command: Command): void {
  command
    .requiredOption("--config <file>", "the agent's YAML or JSON config")
    .addOption(
      new Option("--log-level <level>", "the least that is logged").choices(LOG_LEVELS).default("info"),
    )
    .addHelpText("after", examples("agent --config garage/agent.yaml"))
    .action(async (options: { config: string; logLevel: LogLevel }) => {
      const stopped = untilStopped();
      const log = agentLog(options.logLevel);
      const agent = await startAgent(loadConfig(options.config), log);
      await stopped;
      await agent.stop();
      log.info({}, "stopped");
    });
}
