import type { ComponentChildren, VNode } from "preact";
import type { BatteryData } from "../../protocol/der-data.js";
import { amps, celsius, energy, isNumber, magnitude, percent, power, volts } from "../format.js";
import { Card } from "../ui/card.js";
import { Facts } from "../ui/facts.js";
import { Gauge } from "../ui/gauge.js";
import { asNumber, asWords, type NamedModels, pointsOf } from "./models.js";
import { Power } from "./power.js";

interface Props {
  battery: BatteryData;
  models: NamedModels;
  aside: ComponentChildren;
}

export function BatteryCard({ battery, models, aside }: Props): VNode {
  const points = pointsOf(models, 802);
  const facts = {
    Voltage: volts(battery.V),
    Current: amps(battery.A),
    Temperature: celsius(battery.heatsink_C),
    ...(points && {
      State: asWords(points.State),
      Capacity: energy(asNumber(points.WHRtg)),
    }),
    ...((points ?? isNumber(battery.SoH_fract)) && { Health: percent(battery.SoH_fract, 1) }),
    ...(isNumber(battery.available_charge_Wh ?? battery.available_discharge_Wh) && {
      "Room to charge": energy(battery.available_charge_Wh),
      "Left to discharge": energy(battery.available_discharge_Wh),
    }),
    ...(isNumber(battery.upper_limit_W ?? battery.lower_limit_W) && {
      "Charge limit": power(battery.upper_limit_W),
      "Discharge limit": power(magnitude(battery.lower_limit_W)),
    }),
    Charged: energy(battery.total_charge_Wh),
    Discharged: energy(battery.total_discharge_Wh),
  };
  return (
    <Card title="Battery" aside={aside}>
      <div class="summary battery">
        <Gauge fraction={battery.SoC_nom_fract} digits={1} />
        <Power of="battery" watts={battery.W} />
        <Facts facts={facts} />
      </div>
    </Card>
  );
}
