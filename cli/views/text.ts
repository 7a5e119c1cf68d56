/** Values and blocks of text as the table shows them. */
import type { PointDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { nameValue } from "../../shadow-sunspec/values/values.js";
import { table } from "../output.js";

export const WIDTH = 110;

const UNITS: Record<string, string> = { C: "°C", Pct: "%", "%WHRtg": "%", Secs: "s", WH: "Wh", AH: "Ah" };

export const indented = (rows: string[][]): string => table(rows.map((row) => ["", ...row]));

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const withUnits = (text: RawValue, { units }: PointDefinition): string =>
  units ? `${text} ${UNITS[units] ?? units}` : String(text);

/** Three or more names that count up, such as the contactors of a string, become their first and last. */
function bitList(names: string[]): string {
  const stem = names[0]?.replace(/\d+$/, "") ?? "";
  const first = Number(names[0]?.slice(stem.length));
  const isRun = names.length > 2 && names.every((name, at) => name === `${stem}${first + at}`);
  return isRun ? `${names[0]}…${first + names.length - 1}` : names.join(", ") || "none";
}

export function pointText(value: RawValue, point: PointDefinition): string {
  if (point.type === "ipaddr")
    return [24, 16, 8, 0].map((shift) => (Number(value) >>> shift) & 255).join(".");
  const named = nameValue(value, point);
  return Array.isArray(named) ? bitList(named) : withUnits(named ?? "", point);
}

/** The least and the most, or one value if they are the same. */
export function range(values: number[], format: (value: number) => string = String): string {
  if (values.length === 0) return "";
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return least === most ? format(least) : `${format(least)} … ${format(most)}`;
}
