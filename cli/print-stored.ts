import { once } from "node:events";
import { print, printJsonLine, table, tell } from "./output.js";

/** A table is aligned and printed in blocks, so that months of history need little memory. */
const BLOCK_ROWS = 5000;

interface Listing<Item> {
  json?: boolean;
  heading: string[];
  rows: (item: Item) => string[][];
  whenEmpty: string;
}

/** Prints stored messages as they are fetched: as JSON lines, or as a table without the columns that are empty. */
export async function printStored<Item>(items: AsyncIterable<Item>, listing: Listing<Item>): Promise<void> {
  let block: string[][] = [];
  function flush(): void {
    const used = listing.heading.map((_, column) => block.some((row) => row[column]));
    if (block.length > 0)
      print(table([listing.heading, ...block].map((row) => row.filter((_, at) => used[at]))));
    block = [];
  }

  let any = false;
  for await (const item of items) {
    any = true;
    if (listing.json) printJsonLine(item);
    else if (block.push(...listing.rows(item)) >= BLOCK_ROWS) flush();
    if (process.stdout.writableNeedDrain) await once(process.stdout, "drain");
  }
  flush();
  if (!any) tell(listing.whenEmpty);
}
