import type { VNode } from "preact";
import type { DeviceState, Site } from "../../protocol/api.js";
import { useResting } from "../api/attention.js";
import type { Polled } from "../api/use-poll.js";
import { duration, moment } from "../format.js";
import { Notice } from "../ui/notice.js";

export const asStale = <Device extends DeviceState>(device: Device): Device => ({
  ...device,
  ageMs: undefined,
  status: device.status === "live" ? "stale" : device.status,
});

/** A site whose answer is itself old: nothing in it is live any longer. */
export const asOutdated = ({ balance, ...site }: Site): Site => ({
  ...site,
  balanceReason: balance ? "this page is out of date" : site.balanceReason,
  devices: site.devices.map(asStale),
});

/** Says so whenever the page is not as current as it is while in use. */
export function OutdatedNotice(props: Polled<unknown> & { restingMs: number }): VNode | null {
  const { outdated, error, answeredAt = 0, restingMs } = props;
  const resting = useResting();
  if (!outdated && !resting) return null;
  if (!outdated) {
    return (
      <p class="resting">
        <b>Fetched at {moment(answeredAt)}.</b> While nobody uses this page, it updates every{" "}
        {duration(restingMs / 1000)}.
      </p>
    );
  }
  return (
    <Notice tone="warning" role="alert">
      <p>
        <b>This page is out of date.</b> {error} Trying again…
      </p>
    </Notice>
  );
}
