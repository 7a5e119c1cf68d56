/** Whether an agent may be restarted, and whether a restarted one works. */
import { DISPATCH_EVENTS } from "../../../protocol/dispatch/status.js";
import type { AgentStatus } from "../../agent.js";

/** What a trial that lasts to `until` must wait for, if anything. */
export function inTheWay({ devices, faults }: AgentStatus, until: number): string | undefined {
  for (const { name, dispatch, link, polls } of devices) {
    // Until then, there is no telling whether it works.
    if (polls !== undefined && !link) return `the first poll of ${name}`;
    if (dispatch?.state === "running") return `the dispatch of ${name} to end`;
    if (dispatch?.state === "releasing") return `${name} to be released`;
    if (dispatch?.next && dispatch.next.from < until) return `the coming dispatch of ${name} to end`;
  }
  return faults.some(({ code }) => code === DISPATCH_EVENTS.notReleased)
    ? "a battery to be released"
    : undefined;
}

export const workingDevices = ({ devices }: AgentStatus): string[] =>
  devices.filter(({ link }) => link?.reachable).map(({ name }) => name);

/** What a release on trial has yet to do. Empty when it works. */
export function shortcomings({ cloud, devices }: AgentStatus, worked: string[]): string[] {
  const lacking = devices
    .filter(({ name }) => worked.includes(name))
    .flatMap(({ name, link, reportedTs }) => {
      if (!link?.reachable) return `reach ${name}`;
      return reportedTs === undefined ? `report ${name}` : [];
    });
  return cloud.connected && cloud.answering ? lacking : ["reach AWS"];
}
