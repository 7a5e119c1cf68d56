import type { VNode } from "preact";
import type { MeterData } from "../../protocol/der-data.js";
import { amount, energy } from "../format.js";
import { Card } from "../ui/card.js";
import { Facts } from "../ui/facts.js";
import { Phases } from "./phases.js";
import { Power } from "./power.js";

export function MeterCard({ meter }: { meter: MeterData }): VNode {
  const facts = {
    Imported: energy(meter.total_import_Wh),
    Exported: energy(meter.total_export_Wh),
    Frequency: amount(meter.Hz, "Hz", 2),
  };
  return (
    <Card title="Grid">
      <div class="summary">
        <Power of="meter" watts={meter.W} />
        <Facts facts={facts} />
      </div>
      <Phases der={meter} />
    </Card>
  );
}
