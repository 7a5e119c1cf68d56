/** The forms in which `get` shows a charger. */
import type { Charger } from "../../client/index.js";
import { UsageError } from "../../common/error.js";
import { isKnown } from "../../common/numbers.js";
import { printable } from "../../common/text.js";
import { PHASES } from "../../protocol/charger-head.js";
import type { ChargerData } from "../../protocol/der-data.js";
import { outletsOf, toConnectorData } from "../../telemetry/sourceful/from-charger.js";
import type { View } from "./index.js";
import { flow, list, quantity, total, utc } from "./summary.js";
import { indented } from "./text.js";

const power = ({ W }: ChargerData): string | undefined => flow(W, "charging at", "exporting at");

function chargerRows(der: ChargerData): string[][] {
  const { vehicle_id, vehicle_SoC_fract: soc, vehicle_capacity_Wh: capacityWh } = der;
  const vehicle = list(
    vehicle_id ?? undefined,
    typeof soc === "number" ? `${quantity(soc * 100, "%")} (${der.SoC_source})` : undefined,
    capacityWh ? total(capacityWh, `(${der.capacity_source})`) : undefined,
  );
  return [
    ["Power", list(power(der), quantity(der.offered_A, "A offered"))],
    ...PHASES.map((phase) => [
      phase,
      list(quantity(der[`${phase}_V`], "V"), quantity(der[`${phase}_A`], "A")),
    ]),
    ["Vehicle", vehicle],
    ["Lifetime", list(total(der.total_import_Wh, "charged"), total(der.total_export_Wh, "exported"))],
  ];
}

function connectorRow({ reported }: Charger, key: string): string[] {
  const { status, error, session } = reported.connectors[key] ?? {};
  const der = toConnectorData(reported, key);
  const stay = session && [
    total(der.session_import_Wh, "charged"),
    total(der.session_export_Wh || undefined, "exported"),
    session.partial ? undefined : `plugged in ${utc(session.since)}`,
  ];
  return [`Connector ${key}`, list(status, error, quantity(der.W, "W"), ...(stay ?? []))];
}

export function renderCharger(charger: Charger, view: View): string {
  const { reported, der, timestamp } = charger;
  if (view === "shadow" || view === "values") return JSON.stringify(reported, null, 2);
  if (view === "sourceful") return JSON.stringify(der, null, 2);
  if (view !== "table")
    throw new UsageError("VIEW_UNAVAILABLE", `${view} has no form for a charger`, "Use --as sourceful");

  const name = [reported.info?.vendor, reported.info?.model].filter(isKnown).join(" ") || "Unnamed charger";
  const rows = [...chargerRows(der.charger), ...outletsOf(reported).map((key) => connectorRow(charger, key))];
  return `${printable(name)}, read ${utc(timestamp)}\n\n${indented(rows.filter(([, text]) => text))}`;
}
