import { writeFileSync } from "node:fs";
import { type Command, Option } from "commander";
import { codeOf, SunbridgeError, UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { kindOf } from "../../device/sources/kinds.js";
import { formatDump } from "../../device/sources/modbus/dump.js";
import { isProfileFile } from "../../device/sources/modbus/settings.js";
import { parseSource, withProfile } from "../../device/sources/modbus/source.js";
import { sunspec } from "../../device/sources/sunspec/kind.js";
import { openModbus } from "../../device/sources/sunspec/open.js";
import { ALL_UNITS } from "../../device/sources/sunspec/scan/search.js";
import { scanReport } from "../device/report.js";
import { addSource, type DeviceOptions, withSources } from "../device/session.js";
import { describeSuggestion, isUnanswered, ProfileSearch } from "../device/suggest.js";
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

/** Throws the scan's failure, with a better fix if the device fits a profile. */
async function suggest(address: string, error: unknown): Promise<never> {
  const isUnknown = ["SUNSPEC_NOT_FOUND", "PROFILE_MISMATCH"].includes(codeOf(error) ?? "");
  if (!(error instanceof SunbridgeError && (isUnknown || isUnanswered(error)))) throw error;
  tell("Trying the built-in profiles");
  const search = new ProfileSearch(address);
  // The scan's own failure says more than a search that was cut short.
  const found = await search.anywhere().catch(() => []);
  await search.buses.close();
  for (const each of found) print(printable(`unit ${each.unit}: ${describeSuggestion(each)}`));
  if (!found[0] && error.code !== "SUNSPEC_NOT_FOUND") throw error;
  const fix = found[0]
    ? `Run \`sunbridge read "${found[0].source}"\`, and compare it with the device's own display`
    : "No built-in profile fits either. Turn on SunSpec in the device, search its unit id with --units, or " +
      "write a profile (docs/how-to/write-a-profile.md)";
  throw new SunbridgeError(error.code, error.problem, fix, { cause: error });
}

async function scan(text: string, { model = [], save: path, keepSerials, units }: Options): Promise<void> {
  const address = text.trim();
  if (kindOf(address) !== sunspec)
    throw new UsageError(
      "SOURCE_INVALID",
      "only Modbus can be scanned",
      `Run \`sunbridge read "${address}"\``,
    );
  const source = parseSource(address);
  if (keepSerials && path === undefined)
    throw new UsageError("OPTION_INVALID", "--keep-serials is for a dump", "Add --save FILE");
  if (units) return searchUnits(address, units === true ? ALL_UNITS : units);

  const catalogue = loadCatalogue(model);
  const { reading, dump, notices } = await withSources(catalogue, async ({ buses }, options) => {
    const reader = await openModbus(address, buses, options);
    tell(`Scanning ${reader.name}`);
    return {
      reading: await reader.readAll(),
      dump: path === undefined ? undefined : await reader.readDump({ keepSerials: !!keepSerials }),
    };
  }).catch((error: unknown) => suggest(address, error));
  print(scanReport(reading, notices, catalogue));
  if (path === undefined || !dump) return;

  // A dump can name only a built-in profile, and a file may call itself by the name of one.
  const file = source.profile && isProfileFile(source.profile) ? source.profile : undefined;
  const profile = file ? undefined : reading.map.profile;
  const serials = `Serial numbers and network settings are ${keepSerials ? "included" : "blanked"}.`;
  save(path, formatDump({ ...dump, profile }, `Saved by sunbridge scan. ${serials}`));
  tell(`\nSaved ${path}. ${serials}`);
  if (!keepSerials && reading.map.models.some(({ slots }) => slots.length === 0))
    tell("Models that are not decoded may hold others.");
  if (!keepSerials && reading.map.profile) tell("Registers that the profile passes over may hold others.");
  if (file) tell(`It replays with its profile: "${withProfile(path, file)}".`);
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
        'scan "tcp://192.0.2.10:502?profile=bms.yaml"',
      ),
    )
    .action(scan);
}
