/** The top of the table: what the device is, and what it is doing. */
import { isKnown, type Maybe, round } from "../../common/numbers.js";
import { printable } from "../../common/text.js";
import type { BatteryData, MeterData, PvData } from "../../protocol/der-data.js";
import type { Reading } from "../../protocol/derived.js";
import type { Head } from "../../protocol/head.js";
import { explainSigns } from "../../telemetry/measure/explain.js";
import { readUnit } from "../../telemetry/measure/scaled-points.js";
import { toDerData } from "../../telemetry/sourceful/from-reading.js";
import { table } from "../output.js";

/** A whole `reported` object: the head's keys, with the models of every part. */
export type Reported = Reading & Partial<Head>;

type Text = string | undefined;

export const utc = (ms: number): string => `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} UTC`;

export const quantity = (value: Maybe, unit: string): Text =>
  isKnown(value) ? `${round(value, 2)} ${unit}` : undefined;

export const total = (wh: Maybe, verb: string): Text =>
  isKnown(wh) ? `${round(wh / 1000, 3)} kWh ${verb}` : undefined;

export function flow(W: Maybe, positive: string, negative: string): Text {
  if (!W) return W === 0 ? "idle, 0 W" : undefined;
  return `${W > 0 ? positive : negative} ${Math.abs(W)} W`;
}

export const list = (...items: Text[]): string => items.filter(isKnown).join(", ");

const batteryLines = (battery: BatteryData): string[] => [
  list(
    quantity(battery.SoC_nom_fract && battery.SoC_nom_fract * 100, "%"),
    flow(battery.W, "charging at", "discharging at"),
    quantity(battery.V, "V"),
    quantity(battery.A && Math.abs(battery.A), "A"),
    quantity(battery.heatsink_C, "°C"),
  ),
  list(total(battery.total_charge_Wh, "charged"), total(battery.total_discharge_Wh, "discharged")),
];

const pvLines = (pv: PvData): string[] => [
  list(
    flow(pv.W, "drawing", "generating"),
    quantity(pv.rated_power_W, "W rated"),
    quantity(pv.heatsink_C, "°C"),
  ),
  list(total(pv.total_generation_Wh, "generated")),
];

const meterLines = (meter: MeterData): string[] => [
  list(flow(meter.W, "importing", "exporting"), quantity(meter.Hz, "Hz")),
  list(total(meter.total_import_Wh, "imported"), total(meter.total_export_Wh, "exported")),
];

function heading(reported: Reported): string {
  const { make, model } = readUnit(reported)[0]?.device ?? {};
  const name = printable([make, model].filter(isKnown).join(" ")) || "Unnamed device";
  const took = isKnown(reported.readMs) ? ` in ${Math.round(reported.readMs)} ms` : "";
  const lines = [`${name}, read ${utc(reported.ts)}${took}`];
  if (reported.link?.reachable === false) {
    const { since, reason } = reported.link;
    lines.push(
      `STALE: the agent has not reached it since ${utc(since)}${reason ? ` (${printable(reason)})` : ""}`,
    );
  }
  return lines.join("\n");
}

/** Paragraphs. */
export function summary(reported: Reported): string[] {
  const { battery, pv, meter } = toDerData(reported);
  const lines = {
    Battery: battery && batteryLines(battery),
    PV: pv && pvLines(pv),
    Meter: meter && meterLines(meter),
  };
  const rows = Object.entries(lines).flatMap(([label, texts = []]) =>
    texts.filter(Boolean).map((text, at) => ["", at === 0 ? label : "", text]),
  );
  return [heading(reported), table(rows), explainSigns(reported).join("\n")].filter(Boolean);
}
