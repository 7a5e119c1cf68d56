/** What `read` and `scan` share: a source, vendor models, and a reader for one go. */
import type { Command } from "commander";
import { Buses } from "../../device/sources/modbus/buses.js";
import type { Source } from "../../device/sources/modbus/source.js";
import { type Progress, SunSpecReader } from "../../device/sources/sunspec/reader.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { ProgressLine } from "./progress.js";

export interface DeviceOptions {
  model?: string[];
}

const SOURCE_HELP = `
A source is one of:
  tcp://host:502?unit=1
  rtu:///dev/ttyUSB0?baud=9600&unit=1   (also parity, stopBits)
  rtu+tcp://host:port?unit=1
  the path of a dump
Further settings: base, maxRead, timeoutMs, gapMs, connectDelayMs, echo. Quote a source that has ? or &.`;

export const addSource = (command: Command): Command =>
  command
    .argument("<source>", "a Modbus URL or a dump")
    .option(
      "--model <file>",
      "a vendor model, in the SunSpec Alliance's JSON format; repeatable",
      (path: string, earlier: string[] = []) => [...earlier, path],
    )
    .addHelpText("after", SOURCE_HELP);

const describe = (progress: Progress): string =>
  progress.stage === "chain"
    ? `Found ${progress.done} models`
    : `Read ${progress.done} of ${progress.total} blocks`;

/** `notices` fills with what the device teaches. The connection is closed afterwards, for the next client's sake. */
export async function withReader<Result>(
  source: Source,
  catalogue: Catalogue,
  use: (reader: SunSpecReader, notices: string[]) => Promise<Result>,
): Promise<Result> {
  const buses = new Buses();
  const line = new ProgressLine();
  const notices: string[] = [];
  try {
    const reader = new SunSpecReader(buses.unit(source), {
      catalogue,
      onProgress: (progress) => line.show(describe(progress)),
      onNotice: (text) => notices.push(text),
    });
    return await use(reader, notices);
  } finally {
    line.clear();
    await buses.close();
  }
}
