import { loadConfig } from "../../device/config/load.js";
import type { AgentConfig } from "../../device/config/schema.js";
import { checksOf } from "../../device/doctor/checks.js";
import { type LiveChecks, ok } from "../../device/doctor/finding.js";
import { askAgent, checkThroughAgent } from "../../device/doctor/from-agent.js";
import { type Check, failedIn, verdictOn } from "../../protocol/fleet/examination.js";
import { tell } from "../output.js";
import { checkAfresh } from "./afresh.js";
import { showCheck } from "./show.js";

export async function examineHere(file: string): Promise<void> {
  const config = loadConfig(file);
  showCheck({ check: "config", ...ok(`${file} is valid, for the thing ${config.thing}`) });
  const agent = await askAgent(config);
  const live = (running: AgentConfig): LiveChecks =>
    agent ? checkThroughAgent(running, agent) : checkAfresh(running);
  const checks: Check[] = [];
  for await (const check of checksOf(config, agent, live)) {
    checks.push(check);
    showCheck(check);
  }
  tell(verdictOn(checks));
  if (failedIn(checks) > 0) process.exitCode = 1;
}

export const CONFIG_OPTION = ["--config <file>", "the agent's YAML or JSON config"] as const;
export const EXIT_CODES = "\nIt exits 0 if no check fails, 1 if one does, and 2 if the config is wrong.";
export const EXAMPLE = "doctor --config /etc/sunbridge/agent.yaml";
