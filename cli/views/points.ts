/** Groups of points as a table: one alone, a few side by side, or many as ranges. */
import type { PointDefinition } from "../../shadow-sunspec/definition.js";
import type { Points } from "../../shadow-sunspec/document.js";
import type { ScaledValue } from "../../shadow-sunspec/values.js";
import { isKnown } from "../../telemetry/numbers.js";
import { chunks, indented, pointText, range, WIDTH, withUnits } from "./text.js";

export interface Column {
  label: string;
  points: Points<ScaledValue>;
}

export type FindPoint = (name: string) => PointDefinition | undefined;

const MOST_COLUMNS = 12;
const MOST_CHOICES = 3;

const isGiven = (value: ScaledValue | undefined): value is string | number => (value ?? "") !== "";

/** In the order of the definition where it is given, since a shadow does not keep the order of its keys. */
function givenPoints(columns: Column[], find: FindPoint, order: string[]): [string, PointDefinition][] {
  const names = new Set(
    columns.flatMap(({ points }) => Object.keys(points).filter((name) => isGiven(points[name]))),
  );
  const sorted = [
    ...order.filter((name) => names.has(name)),
    ...[...names].filter((name) => !order.includes(name)),
  ];
  return sorted.flatMap((name) => {
    const point = find(name);
    return point ? [[name, point] as [string, PointDefinition]] : [];
  });
}

function spread(values: (string | number)[], point: PointDefinition): string {
  const isQuantity =
    !/^(enum|bitfield)/.test(point.type) && values.every((value) => typeof value === "number");
  if (isQuantity) return withUnits(range(values), point);
  const choices = [...new Set(values.map((value) => pointText(value, point)))];
  const rest = choices.length - MOST_CHOICES;
  // Every distinct state is shown, since the odd one out is what a reader looks for.
  return point.type === "string" && rest > 0
    ? `${choices.slice(0, MOST_CHOICES).join(" | ")} and ${rest} more`
    : choices.join(" | ");
}

export function pointTable(all: Column[], find: FindPoint, order: string[]): string | undefined {
  const columns = all.filter(({ points }) => Object.values(points).some(isGiven));
  const names = givenPoints(columns, find, order);
  if (names.length === 0) return undefined;
  const valuesOf = (name: string): (string | number)[] =>
    columns.map(({ points }) => points[name]).filter(isGiven);
  if (columns.length > MOST_COLUMNS) {
    const header = ["", `over all ${columns.length}`];
    return indented([header, ...names.map(([name, point]) => [name, spread(valuesOf(name), point)])]);
  }

  const texts = columns.map(({ label, points }) => [
    label,
    ...names.map(([name, point]) => (isGiven(points[name]) ? pointText(points[name], point) : "-")),
  ]);
  const labels = ["", ...names.map(([name]) => name)];
  const widest = (cells: string[]): number => Math.max(...cells.map(({ length }) => length)) + 2;
  const fit = Math.max(1, Math.floor((WIDTH - widest(labels)) / widest(texts.flat())));
  const blocks = chunks(texts, Math.ceil(texts.length / Math.ceil(texts.length / fit)));
  return blocks
    .map((block) => labels.map((label, row) => [label, ...block.map((cells) => cells[row]).filter(isKnown)]))
    .map((rows) => indented(rows.filter((row) => row.some(Boolean))))
    .join("\n\n");
}
