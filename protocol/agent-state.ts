import type { DeviceKind } from "./head.js";

/** `reported` of the agent's own shadow. The last will is `{ state: { reported: { online: false } } }`. */
export interface AgentState {
  format: number;
  online: boolean;
  version: string;
  /** As archives name it, such as `linux-arm64`. An agent that gives none takes no jobs. */
  platform?: string;
  /** Whether it listens for jobs. An operator sets it in `desired`, once the thing has the policy for them. */
  jobs?: true;
  devices: Record<string, DeviceKind>;
  /** Random, and new at each start. */
  run?: string;
  /** While two controllers connect as this thing: when that was found out (ms, UTC). */
  twinSince?: number;
}

/** For `desired.jobs`, in place of `true`: a connection may keep the rights it began with, so make a new one first. */
export const NEW_POLICY = "newPolicy";

/** The code of that fault, and the `reason` of each device's status meanwhile. */
export const TWIN_CODE = "TWIN_CONTROLLER";
