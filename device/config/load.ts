import { dirname, resolve } from "node:path";
import { isObject, listOf } from "../../common/json.js";
import { suggest } from "../../common/suggest.js";
import { kindOf } from "../sources/kinds.js";
import { crossCheck } from "./cross-checks.js";
import { type AgentConfig, configJsonSchema, configSchema, type WrittenConfig } from "./schema.js";
import { type KeysAt, MAX_WORDED, type Problem, readSettings } from "./yaml-settings.js";

function unknownKey(path: PropertyKey[], key: string, keysAt: KeysAt): Problem {
  const near = suggest(key, keysAt(path));
  const [otherPath, where] =
    path.length === 0 ? [["devices", 0], "under a device"] : [[], "at the top, with no indent"];
  const fix = near
    ? `Did you mean ${near}?`
    : keysAt(otherPath).includes(key)
      ? `It belongs ${where}`
      : `Use one of ${keysAt(path).join(", ")}`;
  // It may be a password that a comma or a missing space has made into a key.
  if (path[0] === "chargers" && !near && !keysAt(otherPath).includes(key))
    return { path, message: `has a key that is not a setting. ${fix}, and put the password in quotes` };
  return { path: [...path, key.replace(/(password\W).*/is, "$1…")], message: `is not a setting. ${fix}` };
}

const isSecret = (path: PropertyKey[], written: string): boolean =>
  (path[0] === "chargers" && path.length <= 2) || /password/i.test(`${String(path.at(-1))} ${written}`);

/** Devices and chargers are compared in pairs, so a list far longer than the schema allows is cut short. */
function crossProblems(written: unknown, folder: string): Problem[] {
  if (!isObject(written)) return [];
  const first = (list: unknown): unknown[] => listOf(list).slice(0, MAX_WORDED);
  return crossCheck(
    { ...written, devices: first(written.devices), chargers: first(written.chargers) },
    folder,
  );
}

function withAbsolutePaths(config: WrittenConfig, folder: string): AgentConfig {
  const absolute = (path: string): string => resolve(folder, path);
  const { ocpp } = config;
  return {
    ...config,
    cert: absolute(config.cert),
    key: absolute(config.key),
    ca: config.ca && absolute(config.ca),
    updateKey: config.updateKey && absolute(config.updateKey),
    stateDir: absolute(config.stateDir),
    models: config.models.map(absolute),
    ocpp: ocpp?.tls ? { ...ocpp, tls: { cert: absolute(ocpp.tls.cert), key: absolute(ocpp.tls.key) } } : ocpp,
    devices: config.devices.map(({ modbus = "", source = modbus, ...device }) => ({
      ...device,
      source: kindOf(source).resolve(source, folder),
    })),
  };
}

/** Reads the agent's YAML or JSON config. Its problems are listed together, each with its line. */
export function loadConfig(file: string): AgentConfig {
  const folder = dirname(resolve(file));
  const config = readSettings(file, {
    what: "config",
    schema: configSchema,
    jsonSchema: configJsonSchema,
    crossCheck: (written) => crossProblems(written, folder),
    unknownKey,
    isSecret,
  });
  return withAbsolutePaths(config, folder);
}
