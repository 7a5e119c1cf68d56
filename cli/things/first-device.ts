/** The device that `provision` writes into a new config. */
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { UsageError } from "../../common/error.js";
import type { SourceKey } from "../../device/config/schema.js";
import { readYamlFile } from "../../device/config/yaml-file.js";
import { kindOf } from "../../device/sources/kinds.js";
import { parseSource, profileFileOf, withProfile } from "../../device/sources/modbus/source.js";
import { p1 } from "../../device/sources/p1/kind.js";

export type SourceFlags = Partial<Record<SourceKey, string>>;

interface FirstDevice {
  device: { name: string } & SourceFlags;
  /** A copy to write beside the config, so that the folder works wherever it is taken. */
  profile?: { path: string; content: Buffer };
}

/** A dump's path becomes absolute, since the config's paths are relative to the config. */
function checkedSource(text: string): string {
  const source = kindOf(text).resolve(text, ".");
  if (!isAbsolute(source) || existsSync(parseSource(source).label)) return source;
  const problem = `${JSON.stringify(text)} is neither a device's URL nor a dump file`;
  throw new UsageError("SOURCE_INVALID", problem, "Write it like tcp://host:502?unit=1");
}

function copyOf(file: string, config: string): Required<FirstDevice>["profile"] {
  // For its refusal of a file that is absent or past a limit.
  readYamlFile(file, "profile");
  const [path, content] = [join(dirname(config), basename(file)), readFileSync(file)];
  const isTaken = path === config || (existsSync(path) && !readFileSync(path).equals(content));
  if (!isTaken || existsSync(config)) return { path, content };
  throw new UsageError("FOLDER_IN_USE", `${path} is another file than the profile`, "Rename the profile");
}

/** Its key is the flag's, since the config may go to a 0.1.0 agent, which knows only `modbus`. */
export function firstDevice(flags: SourceFlags, config: string): FirstDevice {
  const key = flags.source === undefined ? "modbus" : "source";
  const given = flags[key]?.trim();
  if (given === undefined)
    throw new UsageError("SOURCE_MISSING", "the agent needs a device", "Give --source tcp://host:502?unit=1");
  const source = checkedSource(given);
  const file = profileFileOf(source);
  const profile = file === undefined ? undefined : copyOf(file, config);
  const address = profile ? withProfile(source, `./${basename(profile.path)}`) : source;
  return { device: { name: kindOf(source) === p1 ? "meter" : "battery", [key]: address }, profile };
}
