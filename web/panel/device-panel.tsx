import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { EventsPage, SiteDevice } from "../../protocol/api.js";
import { stayAwake } from "../api/attention.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { ChargerView } from "../charger/charger-view.js";
import { moment } from "../format.js";
import { HealthView } from "../health/health-view.js";
import { History } from "../history/history.js";
import { Events, MOST_EVENTS } from "./events.js";
import { Status, StatusNotice } from "./status.js";
import { SunSpecView } from "./sunspec-view.js";

/** Also while the page rests: events read no shadow, and a new one wakes it. */
const POLL_MS = 10_000;
/** Outlasts the 30 s for which the API may keep a device's strings and cells. */
const AFTER_EVENT_MS = 45_000;

interface Props {
  device: SiteDevice;
  /** The user picked it, so it takes the focus, which on a phone also brings it into view. */
  chosen: boolean;
  /** Its address. */
  link: string;
  atHealth: boolean;
  onChange: () => void;
}

export function DevicePanel({ device, chosen, link, atHealth, onChange }: Props): VNode {
  const { request } = useSession();
  const path = devicePath(device, "events");
  const events = usePoll(path, POLL_MS, () =>
    request<EventsPage>(path, { query: { order: "desc", limit: MOST_EVENTS } }),
  );
  const newest = events.data && JSON.stringify(events.data.events.map(({ timestamp }) => timestamp));
  useEffect(() => stayAwake(AFTER_EVENT_MS), [newest, device.status]);
  // Without events, nothing would wake the page for an alarm.
  useEffect(() => void (events.error && stayAwake(AFTER_EVENT_MS)));
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    if (!chosen) return;
    heading.current?.focus({ preventScroll: true });
    const top = heading.current?.getBoundingClientRect().top ?? 0;
    if (top < 0 || top > innerHeight / 2) heading.current?.scrollIntoView();
  }, [chosen]);

  const View = device.kind === "charger" ? ChargerView : SunSpecView;
  const make = device.ders.map((type) => device.der?.[type]?.make).find(Boolean);
  const isBattery = device.ders.includes("battery");
  const showsHealth = isBattery && atHealth;
  const healthLink = `${link}/health`;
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
      {isBattery && (
        <nav class="tabs" aria-label="Views of the battery">
          <a href={link} aria-current={showsHealth ? undefined : "page"}>
            Now
          </a>
          <a href={healthLink} aria-current={showsHealth ? "page" : undefined}>
            Health
          </a>
        </nav>
      )}
      {showsHealth ? (
        <HealthView device={device} events={events.data?.events} />
      ) : (
        <>
          <StatusNotice {...device} />
          <View
            device={device}
            onChange={changed}
            latestEvents={events.data?.events}
            healthLink={healthLink}
            history={device.ders.length > 0 && <History device={device} events={events.data?.events} />}
            events={<Events {...events} />}
          />
        </>
      )}
    </div>
  );
}
