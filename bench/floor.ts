import type { ChainMap } from "../device/sources/sunspec/scan/map.js";

const MAX_READ = 125;
const HEADER = 2;

type Span = [start: number, end: number];

/**
 * The fewest requests that cover every model but the first, with each value in one read with its scale factor
 * wherever both fit. Covering intervals greedily from the left is optimal. It shares no code with the planner.
 */
export function floorOf({ models }: ChainMap): number {
  let spans = models
    .filter(({ id }) => id !== 1)
    .flatMap(({ address, slots }): Span[] => [
      [address, address + HEADER],
      ...slots
        .filter(({ point }) => point.type !== "pad")
        .map(({ offset, point, sf }): Span => {
          const factor = slots.find(({ name }) => name === sf)?.offset ?? offset;
          const both: Span = [Math.min(offset, factor), Math.max(offset + point.size, factor + 1)];
          const [start, end] = both[1] - both[0] <= MAX_READ ? both : [offset, offset + point.size];
          return [address + HEADER + start, address + HEADER + end];
        }),
    ])
    .sort(([a], [b]) => a - b);
  let reads = 0;
  for (; spans[0]; reads++) {
    const reach = spans[0][0] + MAX_READ;
    spans = spans.filter(([, end]) => end > reach);
  }
  return reads;
}

/** The baseline: each model but the first read by itself, in as many pieces as its length needs. */
export const readsByModel = ({ models }: ChainMap): number =>
  models
    .filter(({ id }) => id !== 1)
    .reduce((sum, { length }) => sum + Math.ceil((length + HEADER) / MAX_READ), 0);
