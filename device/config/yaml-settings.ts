/** Reads a YAML file against a schema. Its problems are listed together, each with its line. */
import { isMap, isScalar } from "yaml";
import type { z } from "zod";
import { messageOf } from "../../common/error.js";
import { isObject, objectOr } from "../../common/json.js";
import { suggest } from "../../common/suggest.js";
import { formatPath } from "../../common/validate.js";
import { type FileKind, refuse } from "./refusal.js";
import { readYamlFile, type YamlFile } from "./yaml-file.js";

/** Wording a problem and finding its line take time, and only the first few are listed. */
export const MAX_WORDED = 100;

export interface Problem {
  path: PropertyKey[];
  message: string;
}

/** The keys allowed at a path. */
export type KeysAt = (path: PropertyKey[]) => string[];

export interface Form<Settings> {
  what: FileKind;
  schema: z.ZodType<Settings>;
  jsonSchema: () => unknown;
  /** What the schema cannot check. `parsed` is absent if the schema has found a problem. */
  crossCheck: (written: unknown, parsed?: Settings) => Problem[];
  unknownKey?: (path: PropertyKey[], key: string, keysAt: KeysAt) => Problem;
  /** Whether a value must not be repeated in a message. */
  isSecret?: (path: PropertyKey[], written: string) => boolean;
}

/** Trims text, and drops keys that were left empty. */
function tidy(value: unknown): unknown {
  if (typeof value === "string") return ["", "~", "null"].includes(value.trim()) ? undefined : value.trim();
  if (Array.isArray(value)) return value.map(tidy);
  if (!isObject(value)) return value ?? undefined;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key.trim(), tidy(item)]));
}

function keysIn(jsonSchema: () => unknown): KeysAt {
  let root: unknown;
  function inside(node: unknown, key: PropertyKey): unknown {
    const { items, properties, additionalProperties } = objectOr(node);
    return typeof key === "number" ? items : (objectOr(properties)[String(key)] ?? additionalProperties);
  }
  return (path) => Object.keys(objectOr(objectOr(path.reduce(inside, (root ??= jsonSchema()))).properties));
}

function misspeltKey(path: PropertyKey[], key: string, keysAt: KeysAt): Problem {
  if (/^\d+$/.test(key))
    return {
      path,
      message: "has a number with a comma. Use a point for decimals, and nothing for thousands",
    };
  const near = suggest(key, keysAt(path));
  const fix = near ? `Did you mean ${near}?` : `Use one of ${keysAt(path).join(", ")}`;
  return { path: [...path, key], message: `is not a setting. ${fix}` };
}

type Issue = z.core.$ZodIssue;

/** An issue for each unknown key. */
const singly = (issue: Issue): Issue[] =>
  issue.code === "unrecognized_keys" ? issue.keys.map((key) => ({ ...issue, keys: [key] })) : [issue];

function problemOf<Settings>(
  issue: Issue,
  { unknownKey = misspeltKey, isSecret }: Form<Settings>,
  keysAt: KeysAt,
): Problem {
  if (issue.code === "unrecognized_keys") return unknownKey(issue.path, issue.keys.join(), keysAt);
  if (issue.input === undefined) return { path: issue.path, message: "is missing. Add it" };
  const written = typeof issue.input === "object" ? undefined : JSON.stringify(issue.input);
  const shown =
    written === undefined || isSecret?.(issue.path, written) ? "" : `, not ${written.slice(0, 60)}`;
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

export function readSettings<Settings>(file: string, form: Form<Settings>): Settings {
  const { what } = form;
  const yaml = readYamlFile(file, what);
  if (yaml.problems.length > 0) refuse(what, file, yaml.problems);
  let written: unknown;
  try {
    // Reading has measured the aliases, at less cost than the library's count of them.
    written = tidy(yaml.document.toJS({ maxAliasCount: -1 })) ?? {};
  } catch (error) {
    refuse(what, file, [[1, `${messageOf(error)}. Check the anchors and aliases`]]);
  }

  const { data, error } = form.schema.safeParse(written, { reportInput: true });
  const issues = error?.issues.flatMap(singly) ?? [];
  const crossed = issues.length < MAX_WORDED ? form.crossCheck(written, data) : [];
  const found = issues.length + crossed.length;
  if (data && found === 0) return data;
  const keysAt = keysIn(form.jsonSchema);
  const worded = [
    ...issues.slice(0, MAX_WORDED).map((issue) => problemOf(issue, form, keysAt)),
    ...crossed.slice(0, MAX_WORDED),
  ];
  refuse(
    what,
    file,
    worded.map(({ path, message }) => [
      lineOfPath(yaml, path),
      `${formatPath(path) || "the file"} ${message}`,
    ]),
    found,
  );
}
