import type { VNode } from "preact";
import type { ChargerData } from "../../protocol/der-data.js";
import { amps, energy } from "../format.js";
import { Phases } from "../panel/phases.js";
import { Power } from "../panel/power.js";
import { Card } from "../ui/card.js";
import { Facts } from "../ui/facts.js";

export function ChargerCard({ charger }: { charger: ChargerData }): VNode {
  const facts = {
    Offered: amps(charger.offered_A),
    "Charged in all": energy(charger.total_import_Wh),
    "Returned in all": energy(charger.total_export_Wh),
  };
  return (
    <Card title="Charger">
      <div class="summary">
        <Power of="charger" watts={charger.W} />
        <Facts facts={facts} />
      </div>
      <Phases der={charger} />
    </Card>
  );
}
