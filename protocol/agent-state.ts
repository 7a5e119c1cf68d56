import type { DeviceKind } from "./head.js";

/** `reported` of the agent's own shadow. The last will is `{ state: { reported: { online: false } } }`. */
export interface AgentState {
  format: number;
  online: boolean;
  version: string;
  devices: Record<string, DeviceKind>;
}
