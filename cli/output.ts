import { printable } from "../common/text.js";

const safeLines = (text: string): string => `${text.split("\n").map(printable).join("\n")}\n`;

/** Data, to stdout. Line breaks pass, so put a device's own text through `printable` first. */
export function print(text: string): void {
  process.stdout.write(safeLines(text));
}

/** A message, to stderr. */
export function tell(text: string): void {
  process.stderr.write(safeLines(text));
}

export const printJson = (value: unknown): void => print(JSON.stringify(value, null, 2));

export const printJsonLine = (value: unknown): void => print(JSON.stringify(value));

/** Rows as aligned columns. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  const line = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ");
  return cells.map((row) => line(row).trimEnd()).join("\n");
}

/** Help text for `command.addHelpText("after", …)`. */
export const examples = (...lines: string[]): string =>
  `\n${lines.length === 1 ? "Example" : "Examples"}:\n${lines.map((line) => `  sunbridge ${line}`).join("\n")}`;
