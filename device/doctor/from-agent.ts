import { setTimeout as sleep } from "node:timers/promises";
import { TWIN } from "../cloud/twin.js";
import type { AgentConfig } from "../config/schema.js";
import { type Fault, subjectOf } from "../host/log.js";
import { type AgentReport, findAgent, fingerprint, type Found } from "../service/status-socket.js";
import { DISPATCH_EVENTS } from "../../protocol/dispatch/status.js";
import { VERSION } from "../../protocol/version.js";
import { dispatchFinding } from "./dispatch.js";
import { byProfile, fail, type Finding, type LiveChecks, ok, skip, warn } from "./finding.js";
import { addressOf, checkTls } from "./tls.js";

const ASK_AGAIN_MS = 250;
const RESTART = "Restart it: systemctl restart sunbridge.";

const textOf = ({ message, code }: Fault): string => `${message} [${code}]`;
const faultOf = ({ faults }: AgentReport, subject: string): Fault | undefined =>
  faults.find((fault) => fault.subject === subject);
const isShadowFault = ({ code }: Fault): boolean => code.startsWith("SHADOW_");
const isGrave = ({ subject, code }: Fault): boolean =>
  subject === TWIN || code === DISPATCH_EVENTS.notReleased;
const isAnswered = ({ cloud }: AgentReport): boolean => cloud.connected && cloud.answering;

const isStarting = (agent: AgentReport): boolean =>
  agent.devices.some(({ kind, link }) => kind === "sunspec" && !link) ||
  !(isAnswered(agent) || faultOf(agent, "cloud") || agent.faults.some(isShadowFault));

/** The thing's agent, if one is running. One that has only just started is given time to connect. */
export async function askAgent(config: AgentConfig): Promise<Found> {
  const deadline = performance.now() + config.timeoutSeconds * 1000;
  for (;;) {
    const agent = await findAgent(config);
    if (typeof agent !== "object" || !isStarting(agent) || performance.now() > deadline) return agent;
    await sleep(ASK_AGAIN_MS);
  }
}

function deviceFinding(agent: AgentReport, name: string): Finding {
  const device = agent.devices.find((running) => running.name === name);
  const fault = faultOf(agent, subjectOf(name));
  if (!device) return fail(`the running agent does not have this device. ${RESTART}`);
  if (agent.stuck.includes(name)) return fail(`the agent's poll is stuck. ${RESTART}`);
  if (fault) return fail(textOf(fault));
  if (device.kind !== "sunspec")
    return device.link?.reachable
      ? ok("it is connected")
      : warn("it is not connected. Check its OCPP address and password.");
  if (!device.link) return warn("the agent is still reading it for the first time");
  return ok(
    `the agent reads it${byProfile(device.profile)} (polls: ${device.polls}, failed: ${device.failedPolls})`,
  );
}

function shadowFinding(agent: AgentReport): Finding {
  const fault = agent.faults.find(isShadowFault);
  if (fault) return fail(`${fault.subject}: ${textOf(fault)}`);
  if (isAnswered(agent)) return ok("AWS accepts the agent's updates");
  const cloud = faultOf(agent, "cloud");
  return fail(
    cloud ? textOf(cloud) : "AWS has not answered the agent. Check the network and the device policy.",
  );
}

function clockFinding(agent: AgentReport): Finding | undefined {
  const fault = faultOf(agent, "clock");
  if (fault) return fail(textOf(fault));
  return isAnswered(agent) ? ok("it agrees with AWS's") : undefined;
}

/** Opens no Modbus or MQTT connection: a device may serve only one client, and AWS would evict the agent. */
export function checkThroughAgent(config: AgentConfig, agent: AgentReport | "silent"): LiveChecks {
  const isSilent = agent === "silent";
  const unknown = skip("the running agent holds the connection");
  const names = new Set(
    [...config.devices, ...config.chargers, ...(isSilent ? [] : agent.devices)].map(({ name }) => name),
  );
  const tls =
    !isSilent && agent.cloud.connected
      ? Promise.resolve(ok(`the agent is connected to ${addressOf(config)}`))
      : checkTls(config);
  return {
    clock: Promise.resolve(isSilent ? undefined : clockFinding(agent)),
    devices: [...names].map((name) => [
      name,
      Promise.resolve(isSilent ? unknown : deviceFinding(agent, name)),
    ]),
    dispatch: (isSilent ? [] : agent.devices).flatMap(({ name, dispatch }): LiveChecks["dispatch"] =>
      dispatch ? [[name, Promise.resolve(dispatchFinding(dispatch))]] : [],
    ),
    tls,
    shadows: tls.then(({ verdict }) => {
      if (verdict !== "ok") return skip("they need TLS");
      return isSilent ? unknown : shadowFinding(agent);
    }),
  };
}

/** The journal is not counted: samples wait there by design. */
function backlogFindings(agent: AgentReport): Finding[] {
  const waiting = agent.devices
    .filter(({ spool }) => spool.segments > 0)
    .map(({ name, spool }) => `${name} ${Math.ceil(spool.bytes / 1024)} KB`);
  if (waiting.length === 0) return [];
  const when = isAnswered(agent) ? "They go at the stack's pace" : "They go once AWS answers";
  return [warn(`the history lacks readings that are still in the spool (${waiting.join(", ")}). ${when}.`)];
}

/** The agent itself, and those of its faults that no other check shows. */
export function agentFindings(config: AgentConfig, agent: AgentReport | "silent"): Finding[] {
  if (agent === "silent") return [fail(`one is running but does not answer. ${RESTART}`)];
  const shown = ["cloud", "clock", ...agent.devices.map(({ name }) => subjectOf(name))];
  const others = agent.faults.filter((fault) => !shown.includes(fault.subject) && !isShadowFault(fault));
  const running = `version ${agent.version} is running as process ${agent.pid}`;
  return [
    // Another release, as after an update from afar, has other defaults.
    agent.version !== VERSION || agent.config === fingerprint(config)
      ? ok(running)
      : warn(`${running}, with other settings than these. If you have edited its config, restart it.`),
    ...others.map((fault) => (isGrave(fault) ? fail : warn)(`${fault.subject}: ${textOf(fault)}`)),
    ...backlogFindings(agent),
  ];
}
