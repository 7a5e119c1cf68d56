import type { VNode } from "preact";
import type { Site, SiteDevice } from "../../protocol/api.js";
import { DER_TYPES, DERS, direction } from "../ders.js";
import { isNumber, magnitude, moment, percent, power } from "../format.js";
import { Status } from "../panel/status.js";
import { linkTo } from "../route.js";
import { Icon } from "../ui/icon.js";

function describe({ ders, der, status, timestamp }: SiteDevice): string {
  if (status !== "live") return timestamp ? `Last read ${moment(timestamp)}` : "No reading yet";
  const charge = der?.battery?.SoC_nom_fract;
  const flows = ders.map((type) => {
    const watts = der?.[type]?.W;
    const flow = direction(type, watts) || "power";
    // Unlike "charging", these words do not say which of several is meant.
    const which = ders.length > 1 && !watts ? `${DERS[type].label.toLowerCase()} ` : "";
    return which + (watts === 0 ? flow : `${flow} ${power(magnitude(watts))}`);
  });
  const hasStranger = der?.charger?.connected && !der.charger.vehicle_id;
  return [isNumber(charge) && percent(charge), ...flows, hasStranger && "car not identified"]
    .filter(Boolean)
    .join(" · ");
}

export function DeviceList({ site, shown }: { site: Site; shown?: SiteDevice }): VNode {
  if (site.devices.length + site.loads.length === 0) return <p class="muted">No device has reported yet.</p>;
  return (
    <ul class="devices" aria-label="Devices">
      {site.devices.map((each) => {
        const type = DER_TYPES.find((candidate) => each.ders.includes(candidate));
        return (
          <li key={`${each.thing}/${each.device}`} class={type}>
            <a
              href={linkTo("sites", site.name, each.thing, each.device)}
              aria-current={each === shown ? "true" : undefined}
            >
              <Icon name={type ?? "device"} size={24} />
              <span class="what">
                <span>
                  <b>{each.device}</b> {site.things.length > 1 && <small>{each.thing}</small>}
                </span>{" "}
                <small>{describe(each)}</small>
              </span>
              <Status {...each} />
            </a>
          </li>
        );
      })}
      {site.loads.map(({ name }) => (
        <li key={name} class="load">
          <div>
            <Icon name="load" size={24} />
            <span class="what">
              <b>{name}</b> <small>Flexible load, without telemetry</small>
            </span>
          </div>
        </li>
      ))}
    </ul>
  );
}
