import { writeFileSync } from "node:fs";
import { type Command, Option } from "commander";
import { codeOf, SunbridgeError, UsageError } from "../../common/error.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { formatDump } from "../../device/sources/modbus/dump.js";
import { nameOf, parseSource } from "../../device/sources/modbus/source.js";
import { SunSpecReader } from "../../device/sources/sunspec/reader.js";
import { ALL_UNITS } from "../../device/sources/sunspec/scan/search.js";
import { scanReport } from "../device/report.js";
import { addSource, type DeviceOptions, withSources } from "../device/session.js";
import { parseUnits, searchUnits } from "../device/units.js";
import { examples, print, tell } from "../output.js";

interface Options extends DeviceOptions {
  save?: string;
  keepSerials?: true;
  units?: number[] | true;
}

function save(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (cause) {
    const problem = `cannot write the dump ${path} (${codeOf(cause)})`;
    throw new SunbridgeError("FILE_UNWRITABLE", problem, "Name a file in a folder that you can write to", {
      cause,
    });
  }
}

async function scan(text: string, { model = [], save: path, keepSerials, units }: Options): Promise<void> {
  const source = parseSource(text);
  if (keepSerials && path === undefined)
    throw new UsageError("OPTION_INVALID", "--keep-serials is for a dump", "Add --save FILE");
  if (units) return searchUnits(source, units === true ? ALL_UNITS : units);

  const catalogue = loadCatalogue(model);
  tell(`Scanning ${nameOf(source)}`);
  const { reading, dump, notices } = await withSources(catalogue, async ({ buses }, options) => {
    const reader = new SunSpecReader(buses.unit(source), options);
    return {
      reading: await reader.readAll(),
      dump: path === undefined ? undefined : await reader.readDump({ keepSerials: !!keepSerials }),
    };
  });
  print(scanReport(reading, notices, catalogue));
  if (path === undefined || !dump) return;

  const serials = `Serial numbers and network settings are ${keepSerials ? "included" : "blanked"}.`;
  save(path, formatDump(dump, `Saved by sunbridge scan. ${serials}`));
  tell(`\nSaved ${path}. ${serials}`);
  if (!keepSerials && reading.map.models.some(({ slots }) => slots.length === 0))
    tell("Models that are not decoded may hold others.");
}

export function define(command: Command): void {
  addSource(command)
    .option("--save <file>", "write the registers as a dump, which `read` and `simulate` replay")
    .option("--keep-serials", "leave serial numbers and network settings in the dump")
    .addOption(
      new Option("--units [ids]", "search unit ids instead: 1 to 247, or a list such as 1-10,126")
        .argParser(parseUnits)
        .conflicts("save"),
    )
    .addHelpText(
      "after",
      examples(
        'scan "tcp://192.0.2.10:502?unit=1" --save dump.json',
        'scan "rtu:///dev/ttyUSB0?baud=9600" --units',
      ),
    )
    .action(scan);
}
