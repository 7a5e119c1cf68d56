import type { ComponentChildren, VNode } from "preact";
import type { PvData } from "../../protocol/der-data.js";
import { amps, celsius, energy, magnitude, power, volts } from "../format.js";
import { Card } from "../ui/card.js";
import { Facts } from "../ui/facts.js";
import { Table } from "../ui/table.js";
import { Power } from "./power.js";

export function PvCard({ pv, aside }: { pv: PvData; aside: ComponentChildren }): VNode {
  const inputs = new Set(
    Object.keys(pv).flatMap((key) => /^mppt(\d+)_/.exec(key)?.slice(1).map(Number) ?? []),
  );
  const rows = [...inputs].map((at) => [
    `MPPT ${at}`,
    volts(pv[`mppt${at}_V`]),
    amps(magnitude(pv[`mppt${at}_A`])),
  ]);
  const facts = {
    Generated: energy(pv.total_generation_Wh),
    Rated: power(pv.rated_power_W),
    Temperature: celsius(pv.heatsink_C),
  };
  return (
    <Card title="Solar" aside={aside}>
      <div class="summary">
        <Power of="pv" watts={pv.W} />
        <Facts facts={facts} />
      </div>
      <Table heading={["Input", "Voltage", "Current"]} rows={rows} />
    </Card>
  );
}
