import type { VNode } from "preact";
import type { EventsPage } from "../../protocol/api.js";
import { DISPATCH_EVENTS } from "../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Polled } from "../api/use-poll.js";
import { DISPATCH_KEY } from "../../protocol/dispatch/schedule.js";
import { intent } from "../dispatch/words.js";
import { moment, words, written } from "../format.js";
import { Card } from "../ui/card.js";
import { Icon } from "../ui/icon.js";
import { Failure } from "../ui/notice.js";

export const MOST_EVENTS = 50;

function titleOf({ name, change, point, dispatch }: DeviceEvent): string {
  if (name === DISPATCH_EVENTS.start) return "Dispatch started";
  if (name === DISPATCH_EVENTS.end) return dispatch && !dispatch.from ? "Dispatch dropped" : "Dispatch ended";
  if (point === DISPATCH_KEY) return `Dispatch order ${change === "applied" ? "accepted" : change}`;
  return change === "entered" ? words(name) : `${words(name)} ${change}`;
}

/** A start's own reason gives its end in UTC, and every other time here is the viewer's. */
const reasonOf = ({ name, value, dispatch, reason }: DeviceEvent): string | undefined =>
  name === DISPATCH_EVENTS.start && typeof value === "number" && dispatch?.until
    ? `${intent(value)} until ${moment(dispatch.until)}`
    : reason;

function Line(event: DeviceEvent): VNode {
  const { timestamp, kind, severity, point, value, previous, issuer } = event;
  const details = [
    severity !== "info" && severity,
    point !== DISPATCH_KEY &&
      (kind === "command" && point && value !== undefined ? written(point, value) : point),
    previous && `was ${words(previous)}`,
    reasonOf(event),
    issuer && `sent by ${issuer}`,
  ];
  return (
    <li class={severity}>
      <Icon name={severity} size={18} />
      <p>
        {titleOf(event)} <small>{details.filter(Boolean).join(" · ")}</small>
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
