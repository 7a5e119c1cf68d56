/** `scan --units`. */
import { InvalidArgumentError } from "commander";
import { messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import type { Buses } from "../../device/sources/modbus/buses.js";
import { disconnected } from "../../device/sources/modbus/errors.js";
import { parseSource, type Source } from "../../device/sources/modbus/source.js";
import { modelIds } from "../../device/sources/source.js";
import { SunSpecReader } from "../../device/sources/sunspec/reader.js";
import { probeUnit } from "../../device/sources/sunspec/scan/search.js";
import { print, tell } from "../output.js";
import { ProgressLine } from "./progress.js";
import { identityOf } from "./report.js";
import { describeSuggestion, ProfileSearch } from "./suggest.js";

/** Some devices answer to every id, and trying every profile on each would take minutes. */
const MAX_UNKNOWN = 10;

/** Reads a list such as `1-10,126`. */
export function parseUnits(text: string): number[] {
  const units = text.split(",").flatMap((range) => {
    const [, from, to = from] = /^\s*(\d{1,3})(?:-(\d{1,3}))?\s*$/.exec(range) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (!(first >= 1 && first <= last && last <= 255))
      throw new InvalidArgumentError("Give ids from 1 to 255, such as 1-10,126.");
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
  return [...new Set(units)];
}

async function describeUnit(buses: Buses, source: Source): Promise<string> {
  try {
    const { map, document } = await new SunSpecReader(buses.unit(source)).readModels(["0"]);
    return `${identityOf(document.models[0] ?? { id: 1 }) || "unnamed"}; models ${modelIds(map)}`;
  } catch (error) {
    return `SunSpec, but ${messageOf(error)}`;
  }
}

/** Prints each unit as it is found to be SunSpec, or to fit a profile. */
export async function searchUnits(address: string, units: number[]): Promise<void> {
  const source = parseSource(address);
  if (source.kind === "dump")
    throw new UsageError("SOURCE_INVALID", "a dump has no unit ids", "Leave out --units");
  const search = new ProfileSearch(address);
  const line = new ProgressLine();
  const others: number[] = [];
  let [found, hangUps] = [0, 0];
  try {
    for (const [done, unit] of units.entries()) {
      line.show(`Trying unit ${unit} (${done + 1} of ${units.length})`);
      const answer = await probeUnit(search.buses, { ...source, unit });
      if (answer === "hung up") {
        // Some devices do that for an id that they lack.
        hangUps++;
        await search.reconnect();
      }
      const descriptions =
        answer === "sunspec"
          ? [await describeUnit(search.buses, { ...source, unit })]
          : (await search.at(unit, answer !== "other" || others.length >= MAX_UNKNOWN)).map(
              describeSuggestion,
            );
      if (answer === "other" && descriptions.length === 0) others.push(unit);
      for (const description of descriptions) {
        line.clear();
        print(`unit ${unit}: ${printable(description)}`);
        found++;
      }
    }
  } finally {
    line.clear();
    await search.buses.close();
  }
  const listed = `${others.slice(0, 10).join(", ")}${others.length > 10 ? ` and ${others.length - 10} more` : ""}`;
  if (others.length > 0) tell(`These units answered, but with no SunSpec marker: ${listed}`);
  if (found > 0) return;
  if (hangUps === units.length) throw disconnected(source);
  throw new SunbridgeError(
    "SUNSPEC_NOT_FOUND",
    `none of the ${units.length} unit ids tried on ${source.label} is a SunSpec device or fits a built-in profile`,
    "Turn on SunSpec in the device, raise timeoutMs in the source, or write a profile (docs/how-to/write-a-profile.md)",
  );
}
