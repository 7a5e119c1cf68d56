import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { chartOptions, HEIGHT } from "./chart-options.js";
import type { Columns, Line } from "./series.js";

interface Props {
  lines: Line[];
  columns: Columns;
  /** Where the time axis ends (ms), so that a silence up to now shows too. */
  until: number;
  description: string;
}

export function Chart({ lines, columns, until, description }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const span = useRef<[number, number]>([0, 0]);
  const [seconds] = columns;
  const end = Math.max(until / 1000, seconds.at(-1) ?? 0);
  span.current = [Math.min(seconds[0] ?? end, end - 30), end];

  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const chart = new uPlot(
      chartOptions(lines, element.clientWidth, () => span.current),
      columns,
      element,
    );
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    const theme = matchMedia("(prefers-color-scheme: dark)");
    plot.current = chart;
    resizing.observe(element);
    theme.onchange = () => chart.redraw();
    return () => {
      theme.onchange = null;
      resizing.disconnect();
      chart.destroy();
    };
  }, [lines]);
  useLayoutEffect(() => plot.current?.setData(columns), [columns]);

  return <div ref={box} class="chart" role="img" aria-label={description} />;
}
