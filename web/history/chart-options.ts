import type uPlot from "uplot";
import { moment, percent, power } from "../format.js";
import type { Line } from "./series.js";

export const HEIGHT = 200;
const FONT = "12px -apple-system, 'Segoe UI', Roboto, Arial, sans-serif";
/** The power lines of one device differ by more than colour. */
const DASHES = [[], [9, 4], [2, 3], [9, 3, 2, 3]];
const DAY_SECONDS = 86_400;

/** Read at each draw, so that the chart follows the theme. */
const colour = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(`--${name}`);

function timeTick(seconds: number, increment: number): string {
  const date = new Date(seconds * 1000);
  const time = date.toTimeString().slice(0, increment < 60 ? 8 : 5);
  const isDay = increment >= DAY_SECONDS || time === "00:00";
  return isDay ? date.toLocaleDateString(undefined, { day: "numeric", month: "short" }) : time;
}

/** Without trailing zeros: 2 kW, 2.5 kW. */
const powerTick = (watts: number): string => power(watts).replace(/\.0+\s|(\.\d)0\s/, "$1 ");

/** A reading with a gap on both sides has no line to show it. */
function lonePoints({ data }: uPlot, series: number): number[] {
  const values = Array.from(data[series] ?? []);
  const isBlank = (at: number): boolean => (values[at] ?? null) === null;
  return values.flatMap((_, at) => (!isBlank(at) && isBlank(at - 1) && isBlank(at + 1) ? [at] : []));
}

function seriesFor({ label, type, scale }: Line, at: number): uPlot.Series {
  const isPower = scale === "power";
  const stroke = colour(isPower ? type : "muted");
  const dash = isPower ? DASHES[at] : [1, 3];
  return {
    label,
    scale,
    stroke,
    width: isPower ? 1.75 : 1.5,
    dash: dash?.map((length) => length * devicePixelRatio),
    fill: isPower && at === 0 ? () => `${stroke()}22` : undefined,
    points: { show: false, filter: lonePoints, size: 5, fill: stroke },
    value: (_, value: number | null) => (value === null ? "–" : isPower ? power(value) : percent(value, 1)),
  };
}

export function chartOptions(lines: Line[], width: number, span: () => [number, number]): uPlot.Options {
  const axis = { font: FONT, stroke: colour("muted"), ticks: { show: false }, grid: { show: false } };
  const chargeAxis: uPlot.Axis = {
    ...axis,
    scale: "charge",
    side: 1,
    size: 46,
    splits: [0, 0.5, 1],
    values: (_, ticks) => ticks.map((tick) => percent(tick)),
  };
  return {
    width,
    height: HEIGHT,
    cursor: { y: false, drag: { x: false } },
    legend: {
      markers: {
        dash: (_, series) =>
          lines[series - 1]?.scale === "charge" ? "dotted" : (["solid", "dashed"][series - 1] ?? "dotted"),
      },
    },
    scales: {
      x: { range: span },
      power: { range: { min: { pad: 0.1, soft: 0, mode: 1 }, max: { pad: 0.1, soft: 0, mode: 1 } } },
      charge: { range: [0, 1] },
    },
    series: [
      {
        label: "Time",
        value: (_, seconds: number | null) => (seconds === null ? "–" : moment(seconds * 1000)),
      },
      ...lines.map(seriesFor),
    ],
    axes: [
      {
        ...axis,
        size: 28,
        space: 75,
        values: (_plot, ticks, _axis, _space, increment) => ticks.map((tick) => timeTick(tick, increment)),
      },
      {
        ...axis,
        scale: "power",
        size: 60,
        grid: { stroke: colour("line"), width: 1 },
        values: (_, ticks) => ticks.map(powerTick),
      },
      ...(lines.some(({ scale }) => scale === "charge") ? [chargeAxis] : []),
    ],
  };
}
