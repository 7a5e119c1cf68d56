import { useMemo } from "preact/hooks";
import type { EventsPage, SiteDevice } from "../../protocol/api.js";
import type { DerData } from "../../protocol/der-data.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { timeOf } from "../../telemetry/sourceful/time.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { allPages } from "../history/pages.js";
import { type Range, startOf } from "../history/ranges.js";
import { MOST_EVENTS } from "../panel/events.js";
import { askedSpans } from "./asked.js";

/** What was asked during a chart of readings. It costs a request only if the latest events do not reach back to its start. */
export function useAsked(
  device: SiteDevice,
  range: Range,
  latest: DeviceEvent[] | undefined,
  chart: { readings: DerData[]; until: number } | undefined,
): { asked: DispatchSlot[]; error?: string } {
  const { request } = useSession();
  const from = chart?.readings[0] ? timeOf(chart.readings[0]) : Infinity;
  const fallShort = device.dispatch !== undefined && (latest?.[MOST_EVENTS - 1]?.timestamp ?? 0) >= from;
  const { data, error } = usePoll(`${range.label} ${fallShort}`, range.pace, async () =>
    fallShort ? allPages<EventsPage>(request, devicePath(device, "events"), { since: startOf(range) }) : [],
  );
  const asked = useMemo(() => {
    if (!latest || !chart) return [];
    const events = [...latest, ...(data ?? []).flatMap((page) => page.events)];
    return askedSpans(events, device.dispatch, chart.until).filter(({ until }) => until > from);
  }, [latest, data, chart, device.dispatch]);
  return { asked, error };
}
