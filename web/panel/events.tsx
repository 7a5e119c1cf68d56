import type { VNode } from "preact";
import type { EventsPage } from "../../protocol/api.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Polled } from "../api/use-poll.js";
import { moment, words, written } from "../format.js";
import { Card } from "../ui/card.js";
import { Icon } from "../ui/icon.js";
import { Failure } from "../ui/notice.js";

function Line(event: DeviceEvent): VNode {
  const { timestamp, kind, name, change, severity, point, value, previous, reason, issuer } = event;
  const details = [
    severity !== "info" && severity,
    kind === "command" && point && value !== undefined ? written(point, value) : point,
    previous && `was ${words(previous)}`,
    reason,
    issuer && `sent by ${issuer}`,
  ];
  return (
    <li class={severity}>
      <Icon name={severity} size={18} />
      <p>
        {change === "entered" ? words(name) : `${words(name)} ${change}`}{" "}
        <small>{details.filter(Boolean).join(" · ")}</small>
      </p>
      <time dateTime={new Date(timestamp).toJSON()}>{moment(timestamp)}</time>
    </li>
  );
}

export function Events({ data, error }: Polled<EventsPage>): VNode {
  return (
    <Card title="Events">
      <Failure error={error} />
      {data?.events.length === 0 && <p class="muted">None in the last 31 days.</p>}
      {Boolean(data?.events.length) && (
        <ol class="events lines" tabIndex={0} aria-label="The latest events, newest first">
          {data?.events.map((event, at) => (
            <Line key={at} {...event} />
          ))}
        </ol>
      )}
    </Card>
  );
}
