import { execFile } from "node:child_process";
import { codeOf } from "../../common/error.js";
import type { Cancel, Clock } from "../host/clock.js";
import { Faults, type Log } from "../host/log.js";
import { troubles } from "./health.js";
import type { AgentReport } from "./status-socket.js";

const FEEDS_PER_PERIOD = 4;
/** The first status goes this soon, by when the connections are usually made. */
const SETTLE_MS = 5000;
const NOTIFY_MS = 10_000;

export interface WatchdogOptions {
  /** The environment that systemd gave this process. */
  env: NodeJS.ProcessEnv;
  report: () => AgentReport;
  clock: Clock;
  log: Log;
}

/**
 * Tells systemd that the agent is ready, and feeds its watchdog for as long as no poll is stuck. Node cannot write
 * to a unix datagram socket, so each message goes through `systemd-notify`.
 */
export function startWatchdog({ env, report, clock, log }: WatchdogOptions): Cancel {
  if (!env.NOTIFY_SOCKET) return () => undefined;
  const faults = new Faults(log);
  const isWatched = Number(env.WATCHDOG_USEC) > 0 && Number(env.WATCHDOG_PID ?? process.pid) === process.pid;
  const everyMs = Number(env.WATCHDOG_USEC) / 1000 / FEEDS_PER_PERIOD;
  let cancel: Cancel | undefined;

  function notify(...messages: string[]): void {
    execFile("systemd-notify", messages, { env, timeout: NOTIFY_MS }, (error, _, stderr) => {
      if (!error) return faults.clear("systemd");
      const message = `systemd-notify failed (${codeOf(error) ?? (stderr.trim() || "no answer")}), so systemd may restart the agent. Check that it is installed.`;
      faults.raise("systemd", "NOTIFY_FAILED", message);
    });
  }

  function feed(): void {
    const now = report();
    const status = `STATUS=${troubles(now).join("; ") || `reporting as ${now.thing}`}`;
    if (now.stuck.length === 0) {
      faults.clear("watchdog");
      notify("WATCHDOG=1", status);
    } else {
      faults.raise(
        "watchdog",
        "AGENT_STUCK",
        `the poll of ${now.stuck.join(", ")} is stuck. systemd will restart the agent.`,
      );
      notify(status);
    }
    cancel = clock.after(everyMs, feed);
  }

  notify("READY=1");
  if (isWatched) cancel = clock.after(Math.min(SETTLE_MS, everyMs), feed);
  return () => cancel?.();
}
