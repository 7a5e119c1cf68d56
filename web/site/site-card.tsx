import type { VNode } from "preact";
import type { Site, SiteDevice } from "../../protocol/api.js";
import { DeviceList } from "./device-list.js";
import { Flow, type Flows } from "./flow.js";

const KEYS = { pv: "pv_W", meter: "grid_W", battery: "battery_W", charger: "charger_W" } as const;

function flowsOf({ devices, balance }: Site): Flows {
  const flows: Flows = new Map();
  for (const type of devices.flatMap(({ ders }) => ders)) flows.set(type, balance?.[KEYS[type]]);
  // The power comes from somewhere and goes somewhere, whether or not that is metered.
  return flows.size === 0 ? flows : flows.set("meter", balance?.grid_W).set("load", balance?.load_W);
}

/** A site's power flow and its devices. */
export function SiteCard({ site, shown }: { site: Site; shown?: SiteDevice }): VNode {
  const flows = flowsOf(site);
  return (
    <>
      {flows.size > 0 && (
        <div class="card">
          <Flow flows={flows} />
          {site.balanceReason && (
            <small>
              {site.balance ? "The load is unknown" : "No live balance"}: {site.balanceReason}
            </small>
          )}
        </div>
      )}
      <div class="card">
        <DeviceList site={site} shown={shown} />
      </div>
    </>
  );
}
