import type { ChargerInfo } from "../../../../protocol/charger-head.js";
import type { DeviceEvent } from "../../../../protocol/events.js";
import { replacedEvent } from "../../../../telemetry/events/replaced.js";
import type { ConnectorState } from "../state/connector-state.js";

type Shown = Pick<ConnectorState, "status" | "error">;

export const stateEvent = (connector: string, key: string, name: string, timestamp: number): DeviceEvent => ({
  timestamp,
  kind: "state",
  name,
  change: "entered",
  severity: "info",
  point: `connector[${connector}].${key}`,
});

export const swapEvent = (was: ChargerInfo, now: ChargerInfo, timestamp: number): DeviceEvent =>
  replacedEvent({ ...was, make: was.vendor }, { ...now, make: now.vendor }, timestamp);

/** The first status that is seen is no change, unless it is a fault. `reason` is the charger's own words. */
export function statusEvents(
  connector: string,
  [before, after]: [Shown, Shown],
  timestamp: number,
  reason?: string,
): DeviceEvent[] {
  const events: DeviceEvent[] = [];
  const faulted = after.status === "Faulted";
  const alarm = { timestamp, kind: "alarm", point: `connector[${connector}].error` } as const;
  if (before.error && before.error !== after.error)
    events.push({ ...alarm, name: before.error, change: "cleared", severity: "info" });
  if (after.error && before.error !== after.error)
    events.push({
      ...alarm,
      name: after.error,
      change: "raised",
      severity: faulted ? "alarm" : "warning",
      reason,
    });
  if (after.status && after.status !== before.status && (before.status || faulted)) {
    const event = stateEvent(connector, "status", after.status, timestamp);
    events.push({ ...event, severity: faulted ? "alarm" : "info", previous: before.status });
  }
  return events;
}
