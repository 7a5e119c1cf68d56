/** A dispatch's events. Each says it all in words too, since an older stack drops the facts. */
import { type Cause, DISPATCH_EVENTS, type DispatchFacts } from "../../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../../protocol/events.js";
import type { Planned } from "./saved.js";

export interface Ending {
  cause: Cause;
  reason: string;
}

const MAX_REASON = 400;
const ORDINARY: Cause[] = ["ended", "requested", "replaced", "shutdown", "reserve"];

export const powerOf = (watts: number): string =>
  watts === 0 ? "hold at 0 W" : `${watts > 0 ? "charge" : "discharge"} at ${Math.abs(watts)} W`;

export const timeOf = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, "");

const common = ({ slot, by }: Planned, timestamp: number) =>
  ({ timestamp, kind: "command", change: "applied", value: slot.W, issuer: by }) as const;

export const startEvent = (run: Planned, timestamp: number): DeviceEvent => ({
  ...common(run, timestamp),
  name: DISPATCH_EVENTS.start,
  severity: "info",
  reason: `${powerOf(run.slot.W)} until ${timeOf(run.slot.until)}`,
  dispatch: { id: run.id, from: run.from, until: run.slot.until },
});

export function endEvent(
  run: Planned,
  { cause, reason }: Ending,
  timestamp: number,
  facts: Pick<DispatchFacts, "until" | "askedWh" | "deliveredWh"> = {},
): DeviceEvent {
  const { askedWh, deliveredWh } = facts;
  const words = [
    `${powerOf(run.slot.W)} ${run.from === undefined ? "never began" : "is over"}: ${reason.slice(0, MAX_REASON)}`,
    ...(askedWh === undefined ? [] : [`${askedWh} Wh asked`]),
    ...(deliveredWh === undefined ? [] : [`${deliveredWh} Wh delivered`]),
  ];
  return {
    ...common(run, timestamp),
    name: DISPATCH_EVENTS.end,
    severity: ORDINARY.includes(cause) ? "info" : "warning",
    reason: words.join("; "),
    dispatch: { id: run.id, cause, ...(run.from !== undefined && { from: run.from, ...facts }) },
  };
}

/** For a slot of which only the head tells, so that it may or may not have begun. */
export const lostEvent = (run: Planned, timestamp: number): DeviceEvent => ({
  ...endEvent(run, { cause: "restart", reason: "" }, timestamp),
  reason: `${powerOf(run.slot.W)} is dropped, with any later slots: the agent lost its record of the dispatch`,
});

export const MAY_BE_HELD =
  "a battery that was held may still be at its setpoint. Check it, then clear this with `sunbridge dispatch --release`";

export type Alarm = "notFollowed" | "notReleased";

/** Cleared, if there is no `reason`. */
export const alarmEvent = (alarm: Alarm, reason: string | undefined, timestamp: number): DeviceEvent => ({
  timestamp,
  kind: "alarm",
  name: DISPATCH_EVENTS[alarm],
  change: reason === undefined ? "cleared" : "raised",
  severity: alarm === "notReleased" ? "alarm" : "warning",
  reason: reason?.slice(0, MAX_REASON),
});
