import type { RawValue } from "../shadow-sunspec/document.js";
import type { DispatchFacts } from "./dispatch/status.js";
import type { Place } from "./health.js";

export type Severity = "info" | "warning" | "alarm";

export const CHANGES = [
  "raised",
  "cleared",
  "entered",
  "closed",
  "opened",
  "lost",
  "back",
  "replaced",
  "flapping",
  "applied",
  "refused",
  "failed",
  "expired",
  "unknown",
  "superseded",
  "withdrawn",
] as const;

export interface DeviceEvent {
  /** The time of the reading that showed it (ms, UTC). */
  timestamp: number;
  kind: "alarm" | "state" | "contactor" | "device" | "agent" | "command";
  /** The standard's name for the bit or the new state; `DEVICE`, `AGENT` or `COMMAND` otherwise. */
  name: string;
  change: (typeof CHANGES)[number];
  severity: Severity;
  /** The point, as `sunbridge set` names it: `802.Evt1`, `803.StrEvt1[2]`, `804[1].St`. */
  point?: string;
  /** The state that was left. */
  previous?: string;
  value?: RawValue;
  reason?: string;
  /** Who sent a command, if the sender said. */
  issuer?: string;
  /** When a command that was superseded or withdrawn in the shadow was sent, rounded down to the second. */
  givenAt?: number;
  /** For a health finding: where it is, and when its first evidence began. */
  place?: Place;
  since?: number;
  dispatch?: DispatchFacts;
}
