/** Sorts a head's `desired` into commands and junk. Anything at all may have been written there. */
import { createHash } from "node:crypto";
import { isObject, jsonBytes, objectOr } from "../../common/json.js";
import type { CommandTerms } from "../../protocol/commands.js";
import { commandKey } from "../../protocol/head.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { merge, type Patch } from "../../shadow-sunspec/shadows/patch.js";
import type { PointPath } from "../../shadow-sunspec/values/point-name.js";
import type { Fetched } from "../cloud/shadow/get.js";
import { isStop } from "./actions.js";
import { termsOf } from "./terms.js";

const INDEX = /^(0|[1-9]\d{0,4})$/;
const POINT = /^[A-Za-z][\w-]{0,63}$/;
const MAX_TEXT = 64;
/** Each gets an outcome of its own, and the ledger must hold them all. Any more are junk. */
const MAX_COMMANDS = 48;
const MAX_JUNK = 4;

interface Request {
  /** The same for as long as nobody writes this place in `desired` again. */
  identity: string;
  /** Its key in `reported.commands`. */
  key: string;
  /** Its path in `desired`, made safe to show. */
  label: string;
  value?: RawValue;
  terms?: CommandTerms;
}

export interface Command extends Request {
  path: PointPath;
  value: RawValue;
  /** The `id` that stood beside it, if any. */
  modelId?: unknown;
  /** When it was given, by AWS's clock (seconds). NaN if AWS did not say. */
  givenAt: number;
  /** The head as it was when the agent first saw the command. */
  foundIn: Fetched;
}

export interface Junk extends Request {
  reason: string;
}

const digest = (...parts: unknown[]): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("base64url").slice(0, 16);

const isValue = (value: unknown): value is RawValue =>
  typeof value === "number" || (typeof value === "string" && jsonBytes(value) <= MAX_TEXT);

/** Stops first, then the oldest. */
export const byUrgency = (a: Command, b: Command): number =>
  Number(isStop(b)) - Number(isStop(a)) || a.givenAt - b.givenAt;

/** The commands come in order of urgency. */
export function readDesired(shadow: Fetched): { commands: Command[]; junk: Junk[] } {
  const { desired, metadata } = shadow;
  const commands: Command[] = [];
  const junk: Junk[] = [];

  function request(path: string[], value: unknown): Request & { givenAt: number } {
    const stamp = path.reduce((node, key) => objectOr(node)[key], metadata.desired);
    const identity = digest(path, value, stamp);
    const label = path
      .join(".")
      .replace(/[^\w.-]/g, "?")
      .slice(0, 60);
    return {
      identity,
      key: `junk_${digest(path).replace(/\W/g, "").slice(0, 6)}`,
      label,
      givenAt: Number(objectOr(stamp).timestamp),
    };
  }

  /** The entries of what must be an object. */
  function children(
    path: string[],
    node: unknown,
    isValid: (key: string) => boolean,
    expected: string,
  ): [string, unknown][] {
    if (!isObject(node)) junk.push({ ...request(path, node), reason: "it must be an object" });
    return Object.entries(objectOr(node)).filter(([key, child]) => {
      if (!isValid(key))
        junk.push({ ...request([...path, key], child), reason: `the key must be ${expected}` });
      return isValid(key);
    });
  }

  function readPoints(path: string[], node: unknown, at: Omit<PointPath, "name">, modelId: unknown): void {
    for (const [name, value] of children(path, node, (key) => POINT.test(key), "a point's name")) {
      const found = { ...request([...path, name], value), key: commandKey(at.key, at.repeat, name) };
      if (!isValue(value)) {
        junk.push({ ...found, reason: "the value must be a number or a short string" });
        continue;
      }
      const { terms, flaw } = termsOf(shadow, found.key, value, found.givenAt);
      const identity = terms ? digest(found.identity, terms.id) : found.identity;
      const asked = { ...found, identity, value, terms };
      if (flaw) junk.push({ ...asked, reason: `\`${flaw}\` in its terms is of the wrong type` });
      else commands.push({ ...asked, path: { ...at, name }, modelId, foundIn: shadow });
    }
  }

  const isIndex = (key: string): boolean => INDEX.test(key);
  for (const [section, models] of children([], desired, (key) => /^(models|terms)$/.test(key), "models")) {
    if (section === "terms") continue;
    for (const [key, model] of children(["models"], models, isIndex, "a model's position")) {
      const modelId = objectOr(model).id;
      for (const [group, node] of children(
        ["models", key],
        model,
        (name) => /^(id|fixed|repeating)$/.test(name),
        "id, fixed or repeating",
      )) {
        const path = ["models", key, group];
        if (group === "fixed") readPoints(path, node, { key }, modelId);
        if (group !== "repeating") continue;
        for (const [repeat, points] of children(path, node, isIndex, "a repeat's position"))
          readPoints([...path, repeat], points, { key, repeat }, modelId);
      }
    }
  }

  for (const command of commands.sort(byUrgency).splice(MAX_COMMANDS))
    junk.push({ ...command, reason: "too many commands are waiting" });
  const rest = junk.splice(MAX_JUNK);
  const identity = digest(rest.map((item) => item.identity));
  if (rest.length > 0)
    junk.push({
      identity,
      key: "junk_rest",
      label: "desired",
      reason: `${rest.length} more keys are not commands that can be taken`,
    });
  return { commands, junk };
}

/** A `desired` section that holds these commands, their terms and nothing else. */
export function desiredOf(commands: Command[]): Patch {
  return commands.reduce<Patch>((desired, { path, key, value, modelId, terms }) => {
    const { repeat, name } = path;
    const group =
      repeat === undefined ? { fixed: { [name]: value } } : { repeating: { [repeat]: { [name]: value } } };
    return merge(desired, {
      models: { [path.key]: { id: modelId, ...group } },
      terms: terms && { [key]: terms },
    });
  }, {});
}
