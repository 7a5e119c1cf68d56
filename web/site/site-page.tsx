import type { VNode } from "preact";
import type { Site } from "../../protocol/api.js";
import { pathOf } from "../api/request.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { SiteDispatch } from "../dispatch/site-card.js";
import { DevicePanel } from "../panel/device-panel.js";
import { linkTo, useTitle } from "../route.js";
import { Failure } from "../ui/notice.js";
import { Waiting } from "../ui/waiting.js";
import { asOutdated, OutdatedNotice } from "./outdated.js";
import { SiteCard } from "./site-card.js";

const PACE = { awakeMs: 5000, restingMs: 30_000 };

interface Props {
  name: string;
  thing?: string;
  device?: string;
  view?: string;
}

/** A site beside one of its devices: the one in the address, or else its first battery. */
export function SitePage({ name, thing, device, view }: Props): VNode {
  const { request } = useSession();
  const polled = usePoll(name, PACE, () => request<Site>(pathOf("sites", name)));
  useTitle(polled.data?.title ?? name);
  if (!polled.data) return <Waiting error={polled.error} />;

  const site = polled.outdated ? asOutdated(polled.data) : polled.data;
  const shown = device
    ? site.devices.find((each) => each.thing === thing && each.device === device)
    : (site.devices.find(({ ders }) => ders.includes("battery")) ?? site.devices[0]);
  return (
    <>
      <OutdatedNotice {...polled} restingMs={PACE.restingMs} />
      <div class="site">
        <div class="stack">
          <h1 class="title">{site.title ?? site.name}</h1>
          <SiteCard site={site} shown={shown} />
          <SiteDispatch key={name} site={site} onDone={polled.refresh} />
        </div>
        {shown ? (
          <DevicePanel
            key={`${shown.thing}/${shown.device}`}
            device={shown}
            chosen={Boolean(device)}
            link={linkTo("sites", name, shown.thing, shown.device)}
            atHealth={view === "health"}
            onChange={polled.refresh}
          />
        ) : (
          <Failure error={device && `This site has no device ${thing}/${device}.`} />
        )}
      </div>
    </>
  );
}
