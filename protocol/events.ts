import type { RawValue } from "../shadow-sunspec/document.js";
import type { Outcome } from "./head.js";

export type Severity = "info" | "warning" | "alarm";

export interface DeviceEvent {
  /** The time of the reading that showed it (ms, UTC). */
  timestamp: number;
  kind: "alarm" | "state" | "contactor" | "device" | "agent" | "command";
  /** The standard's name for the bit or the new state; `DEVICE`, `AGENT` or `COMMAND` otherwise. */
  name: string;
  change: "raised" | "cleared" | "entered" | "closed" | "opened" | "lost" | "back" | Outcome;
  severity: Severity;
  /** The point, as `sunbridge set` names it: `802.Evt1`, `803.StrEvt1[2]`, `804[1].St`. */
  point?: string;
  /** The state that was left. */
  previous?: string;
  value?: RawValue;
  reason?: string;
}
