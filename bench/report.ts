export const PRESETS = ["evault", "rack", "container"] as const;
export type Preset = (typeof PRESETS)[number];

/** One line of the results. */
export interface Figure {
  measure: string;
  value: string;
  target?: [text: string, met: boolean];
}

export const fixed = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const atMost = (value: number, limit: number, unit: string): Figure["target"] => [
  `≤ ${fixed(limit)} ${unit}`,
  value <= limit,
];

export function percentile(values: number[], share: number): number {
  if (values.length === 0) throw new Error("Nothing was measured.");
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1] ?? NaN;
}

export const spread = (ms: number[]): string =>
  `p50 ${fixed(percentile(ms, 0.5))} ms, p95 ${fixed(percentile(ms, 0.95))} ms (${fixed(ms.length)} samples)`;
