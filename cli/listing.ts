import { print, printJsonLine, table, tell } from "./output.js";

interface Listing<Item> {
  json?: boolean;
  heading: string[];
  row: (item: Item) => string[];
  whenEmpty: string;
}

export const minuteOf = (ms: number): string => `${new Date(ms).toISOString().slice(0, -8)}Z`;

/** A short list, as JSON lines or as a table. */
export function printList<Item>(items: Item[], { json, heading, row, whenEmpty }: Listing<Item>): void {
  if (items.length === 0) tell(whenEmpty);
  else if (json) items.forEach(printJsonLine);
  else print(table([heading, ...items.map((item) => row(item).map((cell) => cell || "-"))]));
}

/** For an option that may be repeated, or hold several values with commas between them. */
export const several = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...value.split(",").map((part) => part.trim()),
];
