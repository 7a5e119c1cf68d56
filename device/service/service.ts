import { type Agent, startAgent } from "../agent.js";
import type { AgentConfig } from "../config/schema.js";
import { systemClock } from "../host/clock.js";
import { Faults, type Log } from "../host/log.js";
import { Progress } from "./progress.js";
import { keepingRecent } from "./recent-log.js";
import { type AgentReport, fingerprint, serveStatus } from "./status-socket.js";
import { startWatchdog } from "./watchdog.js";

/** The agent with its status socket, watchdog and metrics. Resolves to the function that stops them all. */
export async function startService(
  config: AgentConfig,
  output: Log,
  env: NodeJS.ProcessEnv,
): Promise<() => Promise<void>> {
  const log = keepingRecent(output, systemClock);
  const progress = new Progress();
  const faults = new Faults(log);
  const identity = { pid: process.pid, config: fingerprint(config) };
  function reportOf(agent: Agent): AgentReport {
    const status = agent.status();
    const stuck = progress.stuck(status.devices);
    return { ...status, ...identity, stuck, faults: [...status.faults, ...faults.standing] };
  }

  // The socket comes first, since it keeps a second agent away from the state. Early callers wait.
  let announce: (agent: Agent) => void = () => undefined;
  const started = new Promise<Agent>((resolve) => (announce = resolve));
  const stopStatus = await serveStatus(config, () => started.then(reportOf), log);
  const agent = await startAgent(config, log).catch((error: unknown) => {
    stopStatus();
    throw error;
  });
  announce(agent);

  const report = (): AgentReport => reportOf(agent);
  const stopWatchdog = startWatchdog({ env, report, clock: systemClock, log });
  let stopMetrics: (() => void) | undefined;
  try {
    if (config.metrics)
      stopMetrics = await (await import("./metrics-server.js")).serveMetrics(config.metrics, report);
  } catch (error) {
    // A port in use is no reason to lose readings.
    faults.raiseError("metrics", error);
  }
  return async () => {
    stopWatchdog();
    stopMetrics?.();
    await agent.stop();
    stopStatus();
  };
}
