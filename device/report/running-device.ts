import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { DeviceKind, DeviceLink } from "../../protocol/head.js";

export interface HeadStatus {
  name: string;
  kind: DeviceKind;
  /** Absent until the first attempt to reach it has ended. */
  link?: DeviceLink;
  /** The `ts` of the last reading that the shadow accepted. */
  reportedTs?: number;
  /** Whether its shadows hold all that there is to report. */
  inSync: boolean;
  spool: { recent: number; segments: number; bytes: number };
}

export interface Activity {
  /** How long past its time the current round of work is. It grows without limit only if the agent is stuck. */
  overdueMs: number;
  /** Only for a device that is polled. */
  polls?: number;
  failedPolls?: number;
  modbusRequests?: number;
  profile?: string;
}

export type DeviceStatus = HeadStatus & Activity & { dispatch?: DispatchStatus };

/** A device of any kind, as the agent runs it. */
export interface RunningDevice {
  start: () => void;
  status: () => DeviceStatus;
  /** Ends a dispatch for good, and resolves once the device is released. The agent waits longer for this. */
  release?: () => Promise<void>;
  /** Stops reading, and resolves once what is under way has been reported. The agent does not wait long. */
  finish: () => Promise<void>;
  /** Saves the state. */
  stop: () => void;
}
