import type { VNode } from "preact";
import type { FleetDevice } from "../../protocol/fleet/listing.js";
import type { FindingKind } from "../../protocol/health.js";
import { DERS, direction } from "../ders.js";
import { isNumber, magnitude, moment, percent, power, words } from "../format.js";
import { FINDING_LABELS } from "../health/findings.js";
import { Status } from "../panel/status.js";
import { linkTo } from "../route.js";
import { Badge } from "../ui/notice.js";

const MOST_NAMED = 3;

function figuresOf(device: FleetDevice): string {
  const flows = (["battery", "pv", "charger"] as const).map((type) => {
    const watts = device[`${type}_W`];
    const flow = `${DERS[type].label} ${direction(type, watts)}`;
    return isNumber(watts) && (watts === 0 ? flow : `${flow} ${power(magnitude(watts))}`);
  });
  const charge = device.SoC_nom_fract;
  return [isNumber(charge) && percent(charge), ...flows].filter(Boolean).join(" · ");
}

function Troubles({ alarms, findings }: FleetDevice): VNode {
  return (
    <div class="counts">
      {alarms.slice(0, MOST_NAMED).map((name) => (
        <Badge key={name} tone="alarm">
          {words(name)}
        </Badge>
      ))}
      {alarms.length > MOST_NAMED && <small>and {alarms.length - MOST_NAMED} more</small>}
      {findings.map((kind) => (
        <Badge key={kind} tone={kind === "cell-collapse" ? "alarm" : "warning"}>
          {FINDING_LABELS[kind as FindingKind] ?? kind}
        </Badge>
      ))}
    </div>
  );
}

function Row(each: FleetDevice): VNode {
  const { site, thing, device, status, reason, timestamp, make, version } = each;
  const isLive = status === "live";
  return (
    <tr>
      <th scope="row">
        <a href={site && linkTo("sites", site, thing, device)}>{`${thing}/${device}`}</a>{" "}
        <small>{site}</small>
      </th>
      <td>
        <Status {...each} /> {reason && <small>{reason}</small>}
      </td>
      <td>
        <Troubles {...each} />
      </td>
      <td class={isLive ? undefined : "unknown"}>
        {figuresOf(each)}{" "}
        {!isLive && <small>{timestamp ? `Last read ${moment(timestamp)}` : "No reading yet"}</small>}
      </td>
      <td>
        {make} {version && <small>Agent {version}</small>}
      </td>
    </tr>
  );
}

export function DeviceTable({ devices }: { devices: FleetDevice[] }): VNode {
  return (
    <div class="card">
      <table class="fleet" aria-label="Devices">
        <thead>
          <tr>
            {["Device", "Status", "Alarms and findings", "Latest reading", "Make"].map((name) => (
              <th key={name}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {devices.map((each) => (
            <Row key={`${each.thing}/${each.device}`} {...each} />
          ))}
        </tbody>
      </table>
    </div>
  );
}
