import type { Check } from "../../protocol/fleet/examination.js";
import { loadOverlay } from "../config/overlay/load.js";
import type { AgentConfig } from "../config/schema.js";
import type { Found } from "../service/status-socket.js";
import { passwordlessWarnings } from "../sources/ocpp/passwordless.js";
import { owedReleases } from "./dispatch.js";
import { checkCertificate, checkClockAlone, checkKey, checkProfiles, checkStateFolder } from "./files.js";
import { type Finding, type LiveChecks, ok, warn } from "./finding.js";
import { agentFindings } from "./from-agent.js";
import { checkWritable } from "./writable.js";

const named = (check: string, ...findings: Finding[]): Check[] =>
  findings.map((each) => ({ check, ...each }));

/** Every check of a valid config, as changed from afar. `checkLive` makes those that need the network. */
export async function* checksOf(
  local: AgentConfig,
  agent: Found,
  checkLive: (config: AgentConfig) => LiveChecks,
): AsyncGenerator<Check> {
  const { devices, inForce, setAside } = await loadOverlay(local);
  const config = { ...local, devices };
  const live = checkLive(config);
  yield* named("set from afar", ...inForce.map(ok));
  // A running agent has a fault for these.
  if (!agent) yield* named("set from afar", ...setAside.map((why) => warn(`not in force: ${why}`)));
  yield* named("writable", ...checkWritable(config));
  yield* named("password", ...passwordlessWarnings(config.chargers).map(warn));
  yield* named("profile", ...checkProfiles(config));
  yield* named("clock", (await live.clock) ?? checkClockAlone(Date.now()));
  yield* named("key", checkKey(config.key));
  yield* named("certificate", checkCertificate(config, Date.now()));
  for (const [name, finding] of live.devices) yield* named(`device ${name}`, await finding);
  for (const [name, finding] of live.dispatch) yield* named(`dispatch ${name}`, await finding);
  yield* named("dispatch", ...owedReleases(config, agent));
  yield* named("TLS", await live.tls);
  yield* named("shadows", await live.shadows);
  if (agent) yield* named("agent", ...agentFindings(local, agent));
  else yield* named("state", checkStateFolder(config.stateDir));
}
