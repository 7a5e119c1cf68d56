import type uPlot from "uplot";
import { isNumber, type Maybe, moment, percent, power } from "../format.js";
import { asTick, AXIS, type ChartOptions, colour, GRID, lonePoints } from "../ui/chart.js";
import type { Line } from "./series.js";

/** The power lines of one device differ by more than colour. */
const DASHES = [[], [9, 4], [2, 3], [9, 3, 2, 3]];
const DAY_SECONDS = 86_400;

function timeTick(seconds: number, increment: number): string {
  const date = new Date(seconds * 1000);
  const time = date.toTimeString().slice(0, increment < 60 ? 8 : 5);
  if (increment >= 28 * DAY_SECONDS)
    return date.toLocaleDateString(undefined, { month: "short", year: "numeric" });
  const isDay = increment >= DAY_SECONDS || time === "00:00";
  return isDay ? date.toLocaleDateString(undefined, { day: "numeric", month: "short" }) : time;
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
    value: (_, value: Maybe) => (!isNumber(value) ? "–" : isPower ? power(value) : percent(value, 1)),
  };
}

/** Broad and pale, so that a battery that follows it shows through. */
const ASKED: uPlot.Series = {
  label: "Asked",
  scale: "power",
  stroke: () => `${colour("edge")()}77`,
  width: 6,
  points: { show: false },
  value: (_, value: Maybe) => (isNumber(value) ? power(value) : "–"),
};

export const CURSOR = { y: false, drag: { x: false } };

export const AROUND_ZERO: uPlot.Scale = {
  range: { min: { pad: 0.1, soft: 0, mode: 1 }, max: { pad: 0.1, soft: 0, mode: 1 } },
};

export const TIME_AXIS: uPlot.Axis = {
  ...AXIS,
  size: 28,
  space: 75,
  values: (_plot, ticks, _axis, _space, increment) => ticks.map((tick) => timeTick(tick, increment)),
};

export const CHARGE_AXIS: uPlot.Axis = {
  ...AXIS,
  scale: "charge",
  side: 1,
  size: 46,
  splits: [0, 0.5, 1],
  values: (_, ticks) => ticks.map((tick) => percent(tick)),
};

export const valueAxis = (scale: string, format: (value: number) => string): uPlot.Axis => ({
  ...AXIS,
  scale,
  size: 60,
  grid: GRID,
  values: (_, ticks) => ticks.map((value) => asTick(format(value))),
});

export function chartOptions(lines: Line[], hasAsked: boolean, span: () => [number, number]): ChartOptions {
  return {
    cursor: CURSOR,
    legend: {
      markers: {
        dash: (_, series) =>
          series > lines.length
            ? "solid"
            : lines[series - 1]?.scale === "charge"
              ? "dotted"
              : (["solid", "dashed"][series - 1] ?? "dotted"),
      },
    },
    scales: {
      x: { range: span },
      power: AROUND_ZERO,
      charge: { range: [0, 1] },
    },
    series: [
      {
        label: "Time",
        value: (_, seconds: number | null) => (seconds === null ? "–" : moment(seconds * 1000)),
      },
      ...lines.map(seriesFor),
      ...(hasAsked ? [ASKED] : []),
    ],
    axes: [
      TIME_AXIS,
      valueAxis("power", power),
      ...(lines.some(({ scale }) => scale === "charge") ? [CHARGE_AXIS] : []),
    ],
  };
}
