/** Groups of points as a table: one alone, a few side by side, or many as ranges. */
import { chunks } from "../../common/chunks.js";
import { isBitfield, isEnum, type PointDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import type { Points } from "../../shadow-sunspec/document.js";
import type { ScaledValue } from "../../shadow-sunspec/values/values.js";
import { indented, pointText, range, WIDTH, withUnits } from "./text.js";

export interface Column {
  label: string;
  points: Points<ScaledValue>;
}

export type FindPoint = (name: string) => PointDefinition | undefined;

const MOST_COLUMNS = 12;
const FEW_COLUMNS = 4;
const MOST_TEXTS = 3;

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

/** Every distinct state is shown, since the odd one out is what a reader looks for. */
function spread(values: (string | number)[], point: PointDefinition): string {
  if (!isEnum(point) && !isBitfield(point) && values.every((value) => typeof value === "number"))
    return withUnits(range(values), point);
  const choices = [...new Set(values.map((value) => pointText(value, point)))];
  const isLong = point.type === "string" && choices.length > MOST_TEXTS;
  return isLong ? `${choices[0]} … ${choices.at(-1)}` : choices.join(" | ");
}

/** Rows of a name and a value for each column, in as many blocks as the width needs. */
function sideBySide(labels: string[], rows: string[][]): string[] {
  const all = [["", ...labels], ...rows];
  const widest = (texts: string[]): number => Math.max(...texts.map(({ length }) => length)) + 2;
  const room = WIDTH - widest(rows.map(([name = ""]) => name));
  const fit = Math.max(1, Math.floor(room / widest(all.flatMap((row) => row.slice(1)))));
  const places = labels.map((_, at) => at + 1);
  return chunks(places, Math.ceil(places.length / Math.ceil(places.length / fit))).map((block) =>
    indented(all.map((row) => [0, ...block].map((at) => row[at] ?? ""))),
  );
}

/** What the columns share is said once. */
export function pointTable(all: Column[], find: FindPoint, order: string[]): string | undefined {
  const columns = all.filter(({ points }) => Object.values(points).some(isGiven));
  const names = givenPoints(columns, find, order);
  const [first] = columns;
  if (!first || names.length === 0) return undefined;
  const span = columns.length > 1 ? `${first.label} to ${columns.at(-1)?.label}` : first.label;
  const list = (rows: string[][]): string => indented(span ? [["", span], ...rows] : rows);

  if (columns.length > MOST_COLUMNS)
    return list(
      names.map(([name, point]) => [
        name,
        spread(columns.map(({ points }) => points[name]).filter(isGiven), point),
      ]),
    );

  const rows = names.map(([name, point]) => [
    name,
    ...columns.map(({ points }) => (isGiven(points[name]) ? pointText(points[name], point) : "-")),
  ]);
  const isShared = ([, ...texts]: string[]): boolean => new Set(texts).size === 1;
  const labels = columns.map(({ label }) => label);
  if (columns.length > 1 && columns.length <= FEW_COLUMNS) return sideBySide(labels, rows).join("\n\n");
  const [shared, differing] = [rows.filter(isShared), rows.filter((row) => !isShared(row))];
  return [
    ...(differing.length > 0 ? sideBySide(labels, differing) : []),
    ...(shared.length > 0 ? [list(shared.map((row) => row.slice(0, 2)))] : []),
  ].join("\n\n");
}
