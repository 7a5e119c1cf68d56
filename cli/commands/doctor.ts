import type { Command } from "commander";
import { printable } from "../../common/text.js";
import { loadConfig } from "../../device/config/load.js";
import { passwordlessWarnings } from "../../device/sources/ocpp/passwordless.js";
import { checkAfresh } from "../doctor/afresh.js";
import { owedReleases } from "../doctor/dispatch.js";
import { type Finding, ok, warn } from "../doctor/finding.js";
import {
  checkCertificate,
  checkClockAlone,
  checkKey,
  checkProfiles,
  checkStateFolder,
} from "../doctor/files.js";
import { agentFindings, askAgent, checkThroughAgent } from "../doctor/from-agent.js";
import { checkWritable } from "../doctor/writable.js";
import { examples, print, tell } from "../output.js";

async function doctor({ config: file }: { config: string }): Promise<void> {
  const config = loadConfig(file);
  let failures = 0;
  function show(check: string, { verdict, text }: Finding): void {
    if (verdict === "FAIL") failures++;
    print(printable(`${verdict.padEnd(4)}  ${check.padEnd(14)}  ${text}`));
  }

  show("config", ok(`${file} is valid, for the thing ${config.thing}`));
  for (const finding of checkWritable(config)) show("writable", finding);
  for (const warning of passwordlessWarnings(config.chargers)) show("password", warn(warning));
  for (const finding of checkProfiles(config)) show("profile", finding);
  const agent = await askAgent(config);
  const live = agent ? checkThroughAgent(config, agent) : checkAfresh(config);
  show("clock", (await live.clock) ?? checkClockAlone(Date.now()));
  show("key", checkKey(config.key));
  show("certificate", checkCertificate(config, Date.now()));
  for (const [name, finding] of live.devices) show(`device ${name}`, await finding);
  for (const [name, finding] of live.dispatch) show(`dispatch ${name}`, await finding);
  for (const finding of owedReleases(config, agent)) show("dispatch", finding);
  show("TLS", await live.tls);
  show("shadows", await live.shadows);
  if (agent) for (const finding of agentFindings(config, agent)) show("agent", finding);
  else show("state", checkStateFolder(config.stateDir));

  tell(failures === 0 ? "No check failed." : `${failures} ${failures === 1 ? "check" : "checks"} failed.`);
  if (failures > 0) process.exitCode = 1;
}

export function define(command: Command): void {
  command
    .requiredOption("--config <file>", "the agent's YAML or JSON config")
    .addHelpText("after", "\nIt exits 0 if no check fails, 1 if one does, and 2 if the config is wrong.")
    .addHelpText("after", examples("doctor --config /etc/sunbridge/agent.yaml"))
    .action(doctor);
}
