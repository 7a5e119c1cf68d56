import type { VNode } from "preact";
import type { Site } from "../../protocol/api.js";
import type { Polled } from "../api/use-poll.js";
import { Notice } from "../ui/notice.js";

/** A site whose answer is itself old: nothing in it is live any longer. */
export const asOutdated = ({ balance, ...site }: Site): Site => ({
  ...site,
  balanceReason: balance ? "this page is out of date" : site.balanceReason,
  devices: site.devices.map(({ ageMs, ...device }) => ({
    ...device,
    status: device.status === "live" ? "stale" : device.status,
  })),
});

export function OutdatedNotice({ outdated, error }: Polled<unknown>): VNode | null {
  if (!outdated) return null;
  return (
    <Notice tone="warning" role="alert">
      <p>
        <b>This page is out of date.</b> {error} Trying again…
      </p>
    </Notice>
  );
}
