import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";

const HEIGHT = 200;
const FONT = "12px -apple-system, 'Segoe UI', Roboto, Arial, sans-serif";

export type ChartOptions = Omit<uPlot.Options, "width" | "height">;
/** Null breaks a line, and undefined lets it pass. */
export type Columns = [seconds: number[], ...values: (number | null | undefined)[][]];

/** Read at each draw, so that the chart follows the theme. */
export const colour = (name: string) => (): string =>
  getComputedStyle(document.body).getPropertyValue(`--${name}`);

export const AXIS = { font: FONT, stroke: colour("muted"), ticks: { show: false }, grid: { show: false } };
export const GRID = { stroke: colour("line"), width: 1 };

/** Without trailing zeros: 2 kW, 2.5 kW. */
export const asTick = (text: string): string => text.replace(/\.0+\s|(\.\d)0\s/, "$1 ");

/** A reading with a gap on both sides has no line to show it. */
export function lonePoints({ data }: uPlot, series: number): number[] {
  const values = Array.from(data[series] ?? []);
  const isBlank = (at: number): boolean => !(at in values) || values[at] === null;
  return values.flatMap((_, at) => (!isBlank(at) && isBlank(at - 1) && isBlank(at + 1) ? [at] : []));
}

interface Props {
  /** New options make a new chart. */
  options: ChartOptions;
  columns: Columns;
  description: string;
}

export function Chart({ options, columns, description }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);

  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const size = (): { width: number; height: number } => ({ width: element.clientWidth, height: HEIGHT });
    const chart = new uPlot({ ...options, ...size() }, columns, element);
    const resizing = new ResizeObserver(() => chart.setSize(size()));
    const theme = matchMedia("(prefers-color-scheme: dark)");
    plot.current = chart;
    resizing.observe(element);
    theme.onchange = () => chart.redraw();
    return () => {
      theme.onchange = null;
      resizing.disconnect();
      chart.destroy();
    };
  }, [options]);
  useLayoutEffect(() => plot.current?.setData(columns), [columns]);

  return <div ref={box} class="chart" role="img" aria-label={description} />;
}
