import { dirname, resolve } from "node:path";
import { isMap, isScalar } from "yaml";
import type { z } from "zod";
import { messageOf } from "../../common/error.js";
import { isObject, listOf, objectOr } from "../../common/json.js";
import { suggest } from "../../common/suggest.js";
import { formatPath } from "../../common/validate.js";
import { kindOf } from "../sources/kinds.js";
import { crossCheck, type Problem } from "./cross-checks.js";
import { refuse } from "./refusal.js";
import { type AgentConfig, configJsonSchema, configSchema } from "./schema.js";
import { readYamlFile, type YamlFile } from "./yaml-file.js";

/** Wording a problem and finding its line take time, and only the first few are listed. */
const MAX_WORDED = 100;
const PASSWORD = /password/i;

/** Trims text, and drops keys that were left empty. */
function tidy(value: unknown): unknown {
  if (typeof value === "string") return ["", "~", "null"].includes(value.trim()) ? undefined : value.trim();
  if (Array.isArray(value)) return value.map(tidy);
  if (!isObject(value)) return value ?? undefined;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key.trim(), tidy(item)]));
}

let jsonSchema: unknown;

/** The keys allowed at a path. */
function keysAt(path: PropertyKey[]): string[] {
  const inside = (node: unknown, key: PropertyKey): unknown =>
    typeof key === "number" ? objectOr(node).items : objectOr(objectOr(node).properties)[String(key)];
  return Object.keys(objectOr(objectOr(path.reduce(inside, (jsonSchema ??= configJsonSchema()))).properties));
}

function unknownKey(path: PropertyKey[], key: string): Problem {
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

type Issue = z.core.$ZodIssue;

/** An issue for each unknown key. */
const singly = (issue: Issue): Issue[] =>
  issue.code === "unrecognized_keys" ? issue.keys.map((key) => ({ ...issue, keys: [key] })) : [issue];

function problemOf(issue: Issue): Problem {
  if (issue.code === "unrecognized_keys") return unknownKey(issue.path, issue.keys.join());
  if (issue.input === undefined) return { path: issue.path, message: "is missing. Add it" };
  // A password is not repeated.
  const written = typeof issue.input === "object" ? undefined : JSON.stringify(issue.input);
  const isWholeCharger = issue.path[0] === "chargers" && issue.path.length <= 2;
  const isSecret = isWholeCharger || PASSWORD.test(`${String(issue.path.at(-1))} ${written}`);
  const shown = written === undefined || isSecret ? "" : `, not ${written.slice(0, 60)}`;
  return { path: issue.path, message: issue.message + shown };
}

/** Where a path's key is written; failing that, the nearest thing above it. */
function lineOfPath(yaml: YamlFile, path: PropertyKey[]): number {
  if (path.length === 0) return 1;
  const { document } = yaml;
  const parent: unknown = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
    : document.getIn(path, true);
  return yaml.lineOf(node) ?? lineOfPath(yaml, path.slice(0, -1));
}

/** Devices and chargers are compared in pairs, so a list far longer than the schema allows is cut short. */
function crossProblems(written: unknown, folder: string): Problem[] {
  if (!isObject(written)) return [];
  const first = (list: unknown): unknown[] => listOf(list).slice(0, MAX_WORDED);
  return crossCheck(
    { ...written, devices: first(written.devices), chargers: first(written.chargers) },
    folder,
  );
}

function withAbsolutePaths(config: AgentConfig, folder: string): AgentConfig {
  const absolute = (path: string): string => resolve(folder, path);
  const { ocpp } = config;
  return {
    ...config,
    cert: absolute(config.cert),
    key: absolute(config.key),
    ca: config.ca && absolute(config.ca),
    stateDir: absolute(config.stateDir),
    models: config.models.map(absolute),
    ocpp: ocpp?.tls ? { ...ocpp, tls: { cert: absolute(ocpp.tls.cert), key: absolute(ocpp.tls.key) } } : ocpp,
    devices: config.devices.map((device) => ({
      ...device,
      modbus: kindOf(device.modbus).resolve(device.modbus, folder),
    })),
  };
}

/** Reads the agent's YAML or JSON config. Its problems are listed together, each with its line. */
export function loadConfig(file: string): AgentConfig {
  const yaml = readYamlFile(file);
  if (yaml.problems.length > 0) refuse(file, yaml.problems);
  let written: unknown;
  try {
    // Reading has measured the aliases, at less cost than the library's count of them.
    written = tidy(yaml.document.toJS({ maxAliasCount: -1 })) ?? {};
  } catch (error) {
    refuse(file, [[1, `${messageOf(error)}. Check the anchors and aliases`]]);
  }

  const folder = dirname(resolve(file));
  const { data, error } = configSchema.safeParse(written, { reportInput: true });
  const issues = error?.issues.flatMap(singly) ?? [];
  const crossed = issues.length < MAX_WORDED ? crossProblems(written, folder) : [];
  const found = issues.length + crossed.length;
  if (data && found === 0) return withAbsolutePaths(data, folder);
  const worded = [...issues.slice(0, MAX_WORDED).map(problemOf), ...crossed.slice(0, MAX_WORDED)];
  refuse(
    file,
    worded.map(({ path, message }) => [
      lineOfPath(yaml, path),
      `${formatPath(path) || "the file"} ${message}`,
    ]),
    found,
  );
}
