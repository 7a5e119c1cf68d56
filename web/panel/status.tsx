import type { VNode } from "preact";
import { TWIN_CODE } from "../../protocol/agent-state.js";
import type { DeviceState } from "../../protocol/api.js";
import { ago, isNumber, moment } from "../format.js";
import { Badge, Notice } from "../ui/notice.js";

export const STATUSES = {
  live: { tone: "good", label: "Live", meaning: "" },
  stale: { tone: "warning", label: "Stale", meaning: "No recent reading has arrived" },
  unreachable: { tone: "alarm", label: "Unreachable", meaning: "The agent cannot reach this device" },
  offline: { tone: "alarm", label: "Offline", meaning: "The agent is not connected" },
} as const;

const TWIN = "Two controllers share this certificate, so commands are refused until one is stopped";

export const Status = ({ status }: DeviceState): VNode => (
  <Badge tone={STATUSES[status].tone}>{STATUSES[status].label}</Badge>
);

/** Says why the figures below it are old, and how old. */
export function StatusNotice({ status, reason, timestamp, ageMs }: DeviceState): VNode | null {
  if (status === "live") return null;
  const { tone, label, meaning } = STATUSES[status];
  const age = isNumber(ageMs) ? `, ${ago(ageMs)}` : "";
  return (
    <Notice tone={tone}>
      <p>
        <b>{label}.</b> {reason === TWIN_CODE ? TWIN : meaning}
        {reason && ` (${reason})`}.{" "}
        {timestamp ? `The figures below are from ${moment(timestamp)}${age}.` : "There has been no reading."}
      </p>
    </Notice>
  );
}
