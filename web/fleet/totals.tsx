import type { VNode } from "preact";
import type { FleetSummary } from "../../protocol/fleet/listing.js";
import { knownSums } from "../../telemetry/fleet/listing.js";
import { DERS, direction } from "../ders.js";
import { counted, energy, figure, isNumber, magnitude, power } from "../format.js";
import { STATUSES } from "../panel/status.js";
import { Card } from "../ui/card.js";
import { Facts, Headline } from "../ui/facts.js";
import { Badge, type Tone } from "../ui/notice.js";
import { type Filter, fleetLink } from "./filter.js";

interface Props {
  summary: FleetSummary;
  filter: Filter;
}

function Counts({ summary, filter }: Props): VNode {
  const counts: [count: number, label: string, tone: Tone, narrower: Filter][] = [
    [summary.alarming, "alarming", "alarm", { alarm: filter.alarm ?? "any" }],
    [summary.withFindings, "with findings", "warning", { finding: filter.finding ?? "any" }],
  ];
  for (const status of ["stale", "unreachable", "offline", "live"] as const)
    counts.unshift([summary[status], status, STATUSES[status].tone, { status }]);
  return (
    <ul class="counts">
      {counts.map(
        ([count, label, tone, narrower]) =>
          count > 0 && (
            <li key={label}>
              <a href={fleetLink({ ...filter, ...narrower })}>
                <Badge tone={tone}>{`${figure(count)} ${label}`}</Badge>
              </a>
            </li>
          ),
      )}
    </ul>
  );
}

/** With `outdated`, the answer is itself old, so no sum is shown. */
export function Totals({ summary, filter, outdated }: Props & { outdated?: boolean }): VNode {
  const sums = outdated ? undefined : knownSums(summary);
  const left = summary.devices - summary.live;
  const flows = (["battery", "pv", "charger"] as const).filter(
    (type) => type === "battery" || isNumber(summary[`${type}_W`]),
  );
  return (
    <Card
      title={counted(summary.devices, Object.keys(filter).length > 0 ? "matching device" : "device")}
      aside={!outdated && <Counts summary={summary} filter={filter} />}
    >
      <div class="row sums">
        {flows.map((type) => {
          const watts = sums?.[`${type}_W`];
          const caption = `${DERS[type].label} ${direction(type, watts) || "power"}`;
          return <Headline key={type} value={power(magnitude(watts))} caption={caption} />;
        })}
        <Facts
          facts={{
            "Can discharge": energy(sums?.battery_available_discharge_Wh),
            "Discharge limit": power(magnitude(sums?.battery_lower_limit_W)),
            "Can charge": energy(sums?.battery_available_charge_Wh),
            "Charge limit": power(sums?.battery_upper_limit_W),
          }}
        />
      </div>
      {sums && left > 0 && (
        <footer>The sums are of live devices only, and leave out {counted(left, "device")}.</footer>
      )}
    </Card>
  );
}
