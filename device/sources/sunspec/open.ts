import type { Buses } from "../modbus/buses.js";
import { loadDump } from "../modbus/dump.js";
import { parseSource } from "../modbus/source.js";
import type { ProfileReader } from "../profile/reader.js";
import type { SourceOptions } from "../source.js";
import { SunSpecReader } from "./reader.js";
import { Recogniser } from "./recogniser.js";

/** The code for profiles is loaded only when one is named or recognised. */
export async function openModbus(
  address: string,
  buses: Buses,
  options: SourceOptions,
): Promise<SunSpecReader | ProfileReader | Recogniser> {
  const source = parseSource(address);
  const named = source.profile ?? (source.kind === "dump" ? loadDump(source.path).profile : undefined);
  if (named === "none") return new SunSpecReader(buses.unit(source), options);
  if (named === undefined) {
    const unit = buses.unit(source);
    const { base } = unit.source;
    return new Recogniser(
      unit,
      (defaults) => ({ ...parseSource(address, undefined, defaults), base }),
      options,
    );
  }
  const profile = (await import("../profile/load.js")).loadProfile(named, options.catalogue);
  const { ProfileReader } = await import("../profile/reader.js");
  // A dump needs no pacing, but holds only the reads that the profile's limit allowed.
  const { maxRead = source.maxRead } = profile.modbus;
  const unit = buses.unit(
    source.kind === "dump" ? { ...source, maxRead } : parseSource(address, undefined, profile.modbus),
  );
  return new ProfileReader(unit, new SunSpecReader(unit, options), profile, options);
}
