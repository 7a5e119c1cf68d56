/** Stored readings as the columns of a chart, in which null breaks the line. */
import type { DerType, Gap } from "../../protocol/api.js";
import type { DerData } from "../../protocol/der-data.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { timeOf } from "../../telemetry/sourceful/time.js";
import { DERS } from "../ders.js";
import { isNumber, type Maybe } from "../format.js";
import type { Columns } from "../ui/chart.js";

export interface Line {
  label: string;
  type: DerType;
  scale: "power" | "charge";
  valueOf: (reading: DerData) => Maybe;
}

export function linesFor(types: DerType[]): Line[] {
  const lines = types.map((type): Line => ({
    label: DERS[type].label,
    type,
    scale: "power",
    valueOf: (reading) => reading[type]?.W,
  }));
  if (types.includes("battery"))
    lines.push({
      label: "Charge",
      type: "battery",
      scale: "charge",
      valueOf: ({ battery }) => battery?.SoC_nom_fract,
    });
  return lines;
}

/** The moments across which no line may be drawn: long silences, and losses too brief to count as one. */
export const breaksIn = (gaps: Gap[], events: DeviceEvent[] = []): number[] => [
  ...gaps.map(({ from, to }) => (from + to) / 2),
  ...events.filter(({ change }) => change === "lost").map(({ timestamp }) => timestamp),
];

export function columnsOf(readings: DerData[], breaks: number[], lines: Line[]): Columns {
  const rows = readings.map((reading) => ({ time: timeOf(reading), reading }));
  const [first = Infinity, last = -Infinity] = [rows[0]?.time, rows.at(-1)?.time];
  const blanks = breaks
    .filter((time) => time >= first && time < last)
    .map((time) => ({ time: time + 0.25, reading: {} }));
  const all = [...rows, ...blanks].sort((a, b) => a.time - b.time);
  return [
    all.map(({ time }) => time / 1000),
    ...lines.map((line) => all.map(({ reading }) => line.valueOf(reading) ?? null)),
  ];
}

/** Adds a last column, of what was asked, and rows at its edges, so that a slot shows however few the readings. */
export function withAsked([times, ...values]: Columns, asked: DispatchSlot[]): Columns {
  const spans = asked.map(({ from, until, W }) => ({ from: from / 1000, last: (until - 1) / 1000, W }));
  const edges = asked.flatMap(({ from, until }) => [from, until - 1, until].map((ms) => ms / 1000));
  const all = [...new Set([...times, ...edges.filter((time) => time > (times[0] ?? 0))])].sort(
    (a, b) => a - b,
  );
  const spread = (column: Maybe[]): Maybe[] => {
    let next = 0;
    return all.map((time) => {
      if (time === times[next]) return column[next++];
      return isNumber(column[next - 1]) && isNumber(column[next]) ? undefined : null;
    });
  };
  return [
    all,
    ...values.map(spread),
    all.map((time) => spans.find(({ from, last }) => from <= time && time <= last)?.W ?? null),
  ];
}
