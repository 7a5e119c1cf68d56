/** What `read` and `scan` share: a source, vendor models, and a reader for one go. */
import type { Command } from "commander";
import { Sources } from "../../device/sources/kinds.js";
import { BUILT_IN_PROFILES } from "../../device/sources/modbus/settings.js";
import type { Progress, Reading, SourceOptions } from "../../device/sources/source.js";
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
  p1:///dev/ttyUSB0 or p1+tcp://host:port   (a smart meter, for read)
  the path of a dump
Further Modbus settings: profile, base, maxRead, timeoutMs, gapMs, connectDelayMs, echo. Quote a source that has ? or &.
A device without SunSpec needs a profile: a file, or one of ${BUILT_IN_PROFILES.join(", ")}.`;

export const addSource = (command: Command): Command =>
  command
    .argument("<source>", "a device's URL or a dump")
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

/** `notices` is what the device taught. The connection is closed afterwards, for the next client's sake. */
export async function withSources<Result extends object>(
  catalogue: Catalogue,
  use: (sources: Sources, options: SourceOptions) => Promise<Result>,
): Promise<Result & { notices: string[] }> {
  const sources = new Sources();
  const line = new ProgressLine();
  const notices: string[] = [];
  const onProgress = (progress: Progress): void => line.show(describe(progress));
  try {
    return {
      ...(await use(sources, { catalogue, onProgress, onNotice: (text) => notices.push(text) })),
      notices,
    };
  } finally {
    line.clear();
    await sources.close();
  }
}

export const readOnce = (
  address: string,
  catalogue: Catalogue,
): Promise<Reading & { name: string; notices: string[] }> =>
  withSources(catalogue, async (sources, options) => {
    const source = await sources.open(address, options);
    return { ...(await source.readAll()), name: source.name };
  });
