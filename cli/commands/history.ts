import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { READING_HEADING, readingRows } from "../describe.js";
import { examples } from "../output.js";
import { printStored } from "../print-stored.js";
import { parseRange, type RangeOptions, withRangeOptions } from "../time-range.js";

export function define(command: Command): void {
  withRangeOptions(command)
    .addHelpText("after", examples("history garage/battery --since 15m", "history garage/battery --json"))
    .action((address: string, options: RangeOptions) =>
      printStored(new SunbridgeClient().history(address, parseRange(options)), {
        json: options.json,
        heading: READING_HEADING,
        rows: readingRows,
        whenEmpty: `No readings of ${address} are stored for that time. \`sunbridge fleet\` lists the devices.`,
      }),
    );
}
