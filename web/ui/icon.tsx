import type { VNode } from "preact";

/** Strokes on a grid of 24. */
const PATHS = {
  battery:
    "M4 7h13a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H4a2 2 0 0 1-2-2V9a2 2 0 0 1 2-2zM22 11v2M6 10.5v3M10 10.5v3",
  pv: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.5 1.5M17.5 17.5 19 19M5 19l1.5-1.5M17.5 6.5 19 5",
  meter: "M7 22 11 2h2l4 20M5 7h14M3 12h18M5 7v2M19 7v2M9 12l7 6M15 12l-7 6",
  charger: "M5 11l2-6h10l2 6M3 11h18v6H3zM6 17v2.5M18 17v2.5M7 14h1M16 14h1",
  load: "M3 11l9-8 9 8M5 9.5V21h14V9.5M10 21v-6h4v6",
  device: "M5 5h14v14H5zM9 9h6v6H9z",
  good: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM8 12l3 3 5-6",
  info: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 11v5M12 8v.01",
  warning: "M12 3 2 20h20zM12 10v4M12 17v.01",
  alarm: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM9 9l6 6M15 9l-6 6",
  logo: "M6 13a6 6 0 0 1 12 0M12 2v2M4 5.5l1.5 1.5M20 5.5 18.5 7M1 13h22M3 21c2-6 16-6 18 0",
};

export type IconName = keyof typeof PATHS;

export function Icon({
  name,
  x,
  y,
  size = 20,
}: {
  name: IconName;
  x?: number;
  y?: number;
  size?: number;
}): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" x={x} y={y} width={size} height={size} aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
