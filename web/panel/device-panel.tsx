import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { EventsPage, SiteDevice } from "../../protocol/api.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { ChargerView } from "../charger/charger-view.js";
import { moment } from "../format.js";
import { History } from "../history/history.js";
import { Events } from "./events.js";
import { Status, StatusNotice } from "./status.js";
import { SunSpecView } from "./sunspec-view.js";

const POLL_MS = 10_000;
const MOST_EVENTS = 50;

interface Props {
  device: SiteDevice;
  /** The user picked it, so it takes the focus, which on a phone also brings it into view. */
  chosen: boolean;
  onChange: () => void;
}

export function DevicePanel({ device, chosen, onChange }: Props): VNode {
  const { request } = useSession();
  const path = devicePath(device, "events");
  const events = usePoll(path, POLL_MS, () =>
    request<EventsPage>(path, { query: { order: "desc", limit: MOST_EVENTS } }),
  );
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    if (!chosen) return;
    heading.current?.focus({ preventScroll: true });
    const top = heading.current?.getBoundingClientRect().top ?? 0;
    if (top < 0 || top > innerHeight / 2) heading.current?.scrollIntoView();
  }, [chosen]);

  const View = device.kind === "charger" ? ChargerView : SunSpecView;
  const make = device.ders.map((type) => device.der?.[type]?.make).find(Boolean);
  function changed(): void {
    events.refresh();
    onChange();
  }
  return (
    <div class={device.status === "live" ? "stack" : "stack outdated"}>
      <div class="title">
        <h2 ref={heading} tabIndex={-1}>
          {device.device} <small>{make}</small>
        </h2>
        {device.timestamp && <small>Read {moment(device.timestamp)}</small>}
        <Status {...device} />
      </div>
      <StatusNotice {...device} />
      <View
        device={device}
        onChange={changed}
        history={device.ders.length > 0 && <History device={device} events={events.data?.events} />}
        events={<Events {...events} />}
      />
    </div>
  );
}
