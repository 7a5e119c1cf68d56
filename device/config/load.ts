import { dirname, resolve } from "node:path";
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from "yaml";
import type { z } from "zod";
import { messageOf, UsageError } from "../../common/error.js";
import { isObject, objectOr } from "../../common/json.js";
import { suggest } from "../../common/suggest.js";
import { printable } from "../../common/text.js";
import { formatPath } from "../../common/validate.js";
import { readTextFile } from "../host/text-file.js";
import { kindOf } from "../sources/kinds.js";
import { crossCheck, type Problem } from "./cross-checks.js";
import { type AgentConfig, configJsonSchema, configSchema } from "./schema.js";

const MAX_CONFIG_BYTES = 256 * 1024;
const MAX_LISTED = 30;
const PASSWORD = /password/i;

/** Trims text, and drops keys that were left empty. */
function tidy(value: unknown): unknown {
  if (typeof value === "string") return /^\s*(~|null)?\s*$/.test(value) ? undefined : value.trim();
  if (Array.isArray(value)) return value.map(tidy);
  if (!isObject(value)) return value ?? undefined;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key.trim(), tidy(item)]));
}

/** The keys allowed at a path. */
function keysAt(path: PropertyKey[]): string[] {
  const inside = (node: unknown, key: PropertyKey): unknown =>
    typeof key === "number" ? objectOr(node).items : objectOr(objectOr(node).properties)[String(key)];
  return Object.keys(objectOr(objectOr(path.reduce(inside, configJsonSchema())).properties));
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

function problemsOf(issue: z.core.$ZodIssue): Problem[] {
  if (issue.code === "unrecognized_keys") return issue.keys.map((key) => unknownKey(issue.path, key));
  if (issue.input === undefined) return [{ path: issue.path, message: "is missing. Add it" }];
  // A password is not repeated.
  const written = typeof issue.input === "object" ? undefined : JSON.stringify(issue.input);
  const isWholeCharger = issue.path[0] === "chargers" && issue.path.length <= 2;
  const isSecret = isWholeCharger || PASSWORD.test(`${String(issue.path.at(-1))} ${written}`);
  const shown = written === undefined || isSecret ? "" : `, not ${written.slice(0, 60)}`;
  return [{ path: issue.path, message: issue.message + shown }];
}

/** Where a path's key is written; failing that, the nearest thing above it. */
function offsetOf(document: Document, path: PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parent: unknown = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
    : document.getIn(path, true);
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}

function refuse(file: string, problems: [line: number, text: string][]): never {
  const lines = problems
    .sort((a, b) => a[0] - b[0])
    .map(([line, text]) => printable(`${file}:${line}: ${text}${text.endsWith("?") ? "" : "."}`));
  const error = new UsageError("CONFIG_INVALID", lines.join(" "), "Correct the config");
  const listed = lines
    .slice(0, MAX_LISTED)
    .map((line) => `\n  ${line}`)
    .join("");
  error.message = `CONFIG_INVALID: ${lines.length === 1 ? lines[0] : `the config has ${lines.length} problems:${listed}`}`;
  throw error;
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

/** Reads the agent's YAML or JSON config. Every problem in it is listed, with its line. */
export function loadConfig(file: string): AgentConfig {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const options = {
    schema: "failsafe",
    merge: true,
    lineCounter,
    prettyErrors: false,
    logLevel: "error",
  } as const;
  // Text copied from a web page is indented with no-break spaces.
  const source = readTextFile(file, "config", MAX_CONFIG_BYTES).replaceAll("\u00a0", " ");
  const document = parseDocument(source, options);
  const lines = source.split("\n");
  const unquoted = "this line cannot be read. Put the password in single quotes";
  const syntaxFix = "Check the indents and quotes; an item with [ ] in a [ ] list needs quotes";
  if (document.errors.length > 0)
    refuse(
      file,
      document.errors.map(({ pos, message }) => {
        const line = lineAt(pos[0]);
        // The parser's message can quote the line.
        return [
          line,
          PASSWORD.test(lines[line - 1] ?? "") ? `${unquoted}. ${syntaxFix}` : `${message}. ${syntaxFix}`,
        ];
      }),
    );
  let written: unknown;
  try {
    written = tidy(document.toJS()) ?? {};
  } catch (error) {
    const starred = lines.findIndex((line) => /password\W*:\s*\*/i.test(line)) + 1;
    refuse(file, [starred ? [starred, unquoted] : [1, `${messageOf(error)}. Check the anchors and aliases`]]);
  }

  const folder = dirname(resolve(file));
  const { data, error } = configSchema.safeParse(written, { reportInput: true });
  const problems = [
    ...(error?.issues.flatMap(problemsOf) ?? []),
    ...(isObject(written) ? crossCheck(written, folder) : []),
  ];
  if (data && problems.length === 0) return withAbsolutePaths(data, folder);
  refuse(
    file,
    problems.map(({ path, message }) => [
      lineAt(offsetOf(document, path)),
      `${formatPath(path) || "the file"} ${message}`,
    ]),
  );
}
