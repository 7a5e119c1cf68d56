import type { DerData } from "../../telemetry/index.js";
import { timeOf } from "../../telemetry/sourceful/time.js";

type Value = string | number | boolean | null | undefined;

/** These follow all others, so that no column of release 0.1.0 moves. */
const LATER = /^battery\.(SoH_fract|(upper|lower)_limit_W|available_)/;

function cell(value: Value): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet runs text that starts like a formula, and may split on a semicolon or tab whatever the quotes.
  const inert = value.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function fieldsOf(reading: DerData): Map<string, Value> {
  const fields = new Map<string, Value>();
  for (const [der, { type, timestamp, ...values }] of Object.entries(reading) as [
    string,
    Record<string, Value>,
  ][])
    for (const [name, value] of Object.entries(values)) fields.set(`${der}.${name}`, value);
  return fields;
}

/** A row for each reading, and a column such as `battery.W` for each field. What is not known is empty. */
export function toCsv(readings: DerData[]): string {
  const rows = readings.map((reading) => ({ ms: timeOf(reading), fields: fieldsOf(reading) }));
  const names = [...new Set(rows.flatMap(({ fields }) => [...fields.keys()]))];
  const columns = names.sort((a, b) => Number(LATER.test(a)) - Number(LATER.test(b)));
  const lines: Value[][] = [
    ["time", "timestamp", ...columns],
    ...rows.map(({ ms, fields }) => [
      new Date(ms).toISOString(),
      ms,
      ...columns.map((name) => fields.get(name)),
    ]),
  ];
  return lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}
