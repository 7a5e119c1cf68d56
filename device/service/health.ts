import { TWIN } from "../cloud/twin.js";
import type { AgentReport } from "./status-socket.js";

/** What keeps readings from reaching AWS right now. Empty when all is well. */
export function troubles({ cloud, devices, stuck, faults }: AgentReport): string[] {
  const deviceTroubles = devices.flatMap(({ name, link }) => {
    if (stuck.includes(name)) return `${name} is stuck`;
    if (!link) return `${name} has not been heard from yet`;
    return link.reachable ? [] : `${name} is unreachable (${link.reason})`;
  });
  const refusals = faults
    .filter(({ code }) => code.startsWith("SHADOW_"))
    .map(({ subject, code }) => `${subject} is not updated (${code})`);
  const twins = faults
    .filter(({ subject }) => subject === TWIN)
    .map(({ code }) => `another controller connects as this thing (${code})`);
  const cloudTrouble = cloud.connected ? "AWS has not answered" : "not connected to AWS";
  return [
    ...twins,
    ...(cloud.connected && cloud.answering ? [] : [cloudTrouble]),
    ...deviceTroubles,
    ...refusals,
  ];
}
