import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { EVENT_HEADING, eventRow } from "../describe.js";
import { examples } from "../output.js";
import { printStored } from "../print-stored.js";
import { parseRange, type RangeOptions, withRangeOptions } from "../time-range.js";

export function define(command: Command): void {
  withRangeOptions(command)
    .addHelpText("after", examples("events garage/battery --since 7d"))
    .action((address: string, options: RangeOptions) =>
      printStored(new SunbridgeClient().events(address, parseRange(options)), {
        json: options.json,
        heading: EVENT_HEADING,
        rows: (event) => [eventRow(event)],
        whenEmpty: `No events of ${address} are stored for that time.`,
      }),
    );
}
