import type { VNode } from "preact";
import type { SiteDevice } from "../../protocol/api.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import { words } from "../format.js";
import { Badge } from "../ui/notice.js";

export type Dispatchable = SiteDevice & { dispatch: DispatchStatus };

export const isDispatchable = (device: SiteDevice): device is Dispatchable => device.dispatch !== undefined;

export function StateBadge({ status, dispatch: { state, following, unable } }: Dispatchable): VNode {
  if (status !== "live") return <Badge tone="warning">Last known: {state}</Badge>;
  if (state === "releasing") return <Badge tone="warning">Not yet released</Badge>;
  if (following === false) return <Badge tone="warning">Not following</Badge>;
  if (state === "idle" && unable) return <Badge tone="warning">Unable</Badge>;
  return <Badge tone={state === "running" ? "good" : "info"}>{words(state.toUpperCase())}</Badge>;
}
