import type { VNode } from "preact";
import type { Share, SharedDispatch, Site } from "../../protocol/api.js";
import { pathOf } from "../api/request.js";
import { useSession } from "../api/session.js";
import { isNumber, moment } from "../format.js";
import { Card } from "../ui/card.js";
import { Notice } from "../ui/notice.js";
import { Controls } from "./controls.js";
import { isDispatchable, StateBadge } from "./state.js";
import { intent } from "./words.js";

function shareWords({ watts: [watts], outcome, reason, until, earlier }: Share): string {
  const parts = [
    isNumber(watts) ? intent(watts) : outcome !== "skipped" && "Release",
    outcome === "applied" ? "accepted" : `${outcome} (${reason})`,
    outcome === "pending" && until && `it may yet run, until ${moment(until)}`,
    earlier && "an earlier dispatch may still run",
  ];
  return parts.filter(Boolean).join(" · ");
}

const outcome = (label: string, { complete, reason, shares }: SharedDispatch): VNode => (
  <Notice tone={complete ? "good" : "warning"}>
    <p>
      {label}: <b>{complete ? "accepted" : "incomplete"}</b> ({reason})
    </p>
    {shares.map((share, at) => (
      <small key={at}>
        <b>{`${share.thing}/${share.device}`}</b> {shareWords(share)}
      </small>
    ))}
  </Notice>
);

/** One total for all of a site's batteries. */
export function SiteDispatch({ site, onDone }: { site: Site; onDone: () => void }): VNode | null {
  const { mayControl } = useSession();
  const batteries = site.devices.filter(isDispatchable);
  if (!mayControl || batteries.length === 0) return null;
  const untimed = batteries.some(({ dispatch }) => dispatch.timer === false);
  return (
    <Card title="Site dispatch">
      <ul class="lines" aria-label="Batteries">
        {batteries.map((battery) => (
          <li key={`${battery.thing}/${battery.device}`} class="row">
            <p>
              {battery.thing}/{battery.device}{" "}
              <small>{battery.dispatch.slot && intent(battery.dispatch.slot.W)}</small>
            </p>
            <StateBadge {...battery} />
          </li>
        ))}
      </ul>
      <Controls
        path={pathOf("sites", site.name, "dispatch")}
        target="the site's live batteries together"
        able
        caveat={untimed ? "Not every device has a timer that ends it if its controller dies." : undefined}
        outcome={outcome}
        onDone={onDone}
      />
    </Card>
  );
}
