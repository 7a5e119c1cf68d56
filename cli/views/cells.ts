/** The cells of model 805: each one's figures for a small pack, and a line for each module of a large one. */
import { chunks } from "../../common/chunks.js";
import { isKnown } from "../../common/numbers.js";
import type { Model } from "../../shadow-sunspec/document.js";
import type { ScaledValue } from "../../shadow-sunspec/values/values.js";
import { counted, indented, range } from "./text.js";

interface Cell {
  /** As `set` names its voltage, which says where it is. */
  name: string;
  volts?: number;
  celsius?: number;
  balancing: boolean;
}

const MOST_LISTED = 48;
const LISTED_IN_A_ROW = 8;
const BARS_IN_A_ROW = 32;
const BARS = "▁▂▃▄▅▆▇█";
/** Differences smaller than this are noise, and should not look like a weak cell. */
const LEAST_SPAN_V = 0.02;

const asNumber = (value: ScaledValue | undefined): number | undefined =>
  typeof value === "number" ? value : undefined;
const volts = (value: number): string => value.toFixed(3);
const celsius = (value: number): string => value.toFixed(1);
const known = (cells: Cell[], key: "volts" | "celsius"): number[] =>
  cells.map((cell) => cell[key]).filter(isKnown);

const cellsOf = ({ repeating = {} }: Model<ScaledValue>, label: string): Cell[] =>
  Object.entries(repeating).map(([repeat, { CellV, CellTmp, CellSt }]) => ({
    name: `${label}.CellV[${repeat}]`,
    volts: asNumber(CellV),
    celsius: asNumber(CellTmp),
    balancing: (asNumber(CellSt) ?? 0) % 2 === 1,
  }));

function listed(cells: Cell[], label: string): string[][] {
  return chunks(cells, LISTED_IN_A_ROW).flatMap((row, at) => {
    const first = at * LISTED_IN_A_ROW;
    const voltages = row.map(
      (cell) => `${isKnown(cell.volts) ? `${volts(cell.volts)} V` : "-"}${cell.balancing ? "*" : ""}`,
    );
    const temperatures = row.map((cell) => (isKnown(cell.celsius) ? `${celsius(cell.celsius)} °C` : "-"));
    return [
      [`${label} ${first}-${first + row.length - 1}`, ...voltages],
      ...(known(row, "celsius").length > 0 ? [["", ...temperatures]] : []),
    ];
  });
}

function drawn(cells: Cell[], label: string, least: number, span: number): string[][] {
  const bar = (cell: Cell): string =>
    isKnown(cell.volts) ? BARS.charAt(Math.round(((cell.volts - least) / span) * (BARS.length - 1))) : " ";
  return chunks(cells, BARS_IN_A_ROW).map((row, at) => [
    at === 0 ? label : "",
    row.map(bar).join(""),
    range(known(row, "volts"), volts).replace(/.$/, "$& V"),
    range(known(row, "celsius"), celsius).replace(/.$/, "$& °C"),
  ]);
}

/** `labels` names each module. */
export function cellTable(modules: Model<ScaledValue>[], labels: string[]): string | undefined {
  const byModule = modules.map((module, at) => cellsOf(module, labels[at] ?? ""));
  const all = byModule.flat();
  const sorted = all.filter((cell) => isKnown(cell.volts)).sort((a, b) => Number(a.volts) - Number(b.volts));
  const [lowest, highest] = [sorted[0], sorted.at(-1)];
  if (sorted.length + known(all, "celsius").length === 0) return undefined;

  const [least = 0, most = 0] = [lowest?.volts, highest?.volts];
  const span = Math.max(LEAST_SPAN_V, most - least);
  const isSmall = all.length <= MOST_LISTED;
  const rows = byModule.flatMap((cells, at) =>
    isSmall
      ? listed(cells, modules.length > 1 ? (labels[at] ?? "") : "cells")
      : drawn(cells, labels[at] ?? "", (least + most - span) / 2, span),
  );
  const balancing = all.filter((cell) => cell.balancing).length;
  const facts = [
    counted(all.length, "cell"),
    lowest && `lowest ${volts(least)} V at ${lowest.name}`,
    highest && `highest ${volts(most)} V at ${highest.name}`,
    balancing > 0 && `${balancing} balancing${isSmall ? " (*)" : ""}`,
  ];
  return `  ${facts.filter(Boolean).join(", ")}\n${indented(rows)}`;
}
