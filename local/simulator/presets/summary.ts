import type { MappedModel } from "../mapped-model.js";

/** The extremes and mean of some measurements. */
export interface Summary {
  max: Extreme;
  min: Extreme;
  mean: number;
}

interface Extreme {
  value: number;
  /** Where it is, from 1 as SunSpec counts, outermost first: string, module, cell. */
  at: number[];
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function summarise(values: number[]): Summary {
  const extreme = (value: number): Extreme => ({ value, at: [values.indexOf(value) + 1] });
  return {
    max: extreme(Math.max(...values)),
    min: extreme(Math.min(...values)),
    mean: sum(values) / values.length,
  };
}

/** One level up, for groups of equal size. */
export function combine(groups: Summary[]): Summary {
  const extreme = (which: "max" | "min"): Extreme => {
    const { value, at } = summarise(groups.map((group) => group[which].value))[which];
    return { value, at: [...at, ...(groups[(at[0] ?? 0) - 1]?.[which].at ?? [])] };
  };
  return {
    max: extreme("max"),
    min: extreme("min"),
    mean: sum(groups.map(({ mean }) => mean)) / groups.length,
  };
}

/** Writes `CellVMax`, `CellVMaxStr`, `CellVMaxMod`, … `CellVAvg`, given `CellV` and `["Str", "Mod"]`. */
export function summaryWriter(
  model: MappedModel | undefined,
  stem: string,
  places: string[],
): (summary: Summary, repeat?: number) => void {
  if (!model) return () => undefined;
  const mean = model.writer(`${stem}Avg`);
  const extremeWriter = (name: string): ((extreme: Extreme, repeat?: number) => void) => {
    const value = model.writer(name);
    const where = places.map((place) => model.writer(name + place));
    return (extreme, repeat) => {
      value(extreme.value, repeat);
      where.forEach((write, level) => write(extreme.at[level] ?? 0, repeat));
    };
  };
  const [max, min] = [extremeWriter(`${stem}Max`), extremeWriter(`${stem}Min`)];
  return (summary, repeat) => {
    max(summary.max, repeat);
    min(summary.min, repeat);
    mean(summary.mean, repeat);
  };
}
