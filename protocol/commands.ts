/**
 * How commands stand in a head's `desired`, for those who send them and the agent alike. Anything at all may have been
 * written there. docs/reference/shadow-format.md describes each key.
 */
import { isObject, member, objectOr } from "../common/json.js";
import type { Models, RawValue } from "../shadow-sunspec/document.js";
import { formatPoint, type PointPath } from "../shadow-sunspec/values/point-name.js";
import { commandKey } from "./head.js";
import { MAX_ISSUER } from "./names.js";

/** As an update's `clientToken`, it tells the agent to get that shadow ahead of all others. */
export const STOP_TOKEN = "sunbridge-stop";

const INDEX = /^(0|[1-9]\d{0,4})$/;
/** What each level of `desired` may hold: the form of a key, and how to describe it. */
const KEYS = {
  section: [/^(models|terms|dispatch)$/, "models"],
  model: [INDEX, "a model's position"],
  group: [/^(id|fixed|repeating)$/, "id, fixed or repeating"],
  repeat: [INDEX, "a repeat's position"],
  point: [/^[A-Za-z][\w-]{0,63}$/, "a point's name"],
} as const;
const OPTIONAL_TERMS = { by: "string", sf: "number", map: "string", until: "number" };

/**
 * What a command was made for, at `desired.terms.<commandKey>`. Send it only to a head that says `takesTerms`, and in
 * the same update as its command, with null for each key left out. Terms whose `value` is not the command's, or whose
 * `id` AWS has dated otherwise than the command, are left over from an earlier one and count for nothing.
 */
export interface CommandTerms {
  /** Up to 8 characters. Tells a command from an equal one that was sent in the same second. */
  id: string;
  value: RawValue;
  /** The issuer, in up to 64 characters, as the sender names itself. */
  by?: string;
  /** The scale factor with which `value` was worked out. */
  sf?: number;
  /** The head's `map.id`, which covers the device's make, model and serial number. */
  map?: string;
  /** It is not written after this time (epoch seconds, by AWS's clock). */
  until?: number;
}

/** Something in `desired`. */
export interface Found {
  /** The keys that lead to it. */
  place: string[];
  value: unknown;
  /** What AWS's metadata has at that place. */
  stamp: unknown;
}

/** A value that stands where a command does. */
export interface Entry extends Found {
  path: PointPath;
  /** The `id` that stood beside it, if any. */
  modelId?: unknown;
  /** By AWS's clock, in seconds. */
  givenAt?: number;
  /** As they stand in `desired`, since rewriting them would make AWS date them anew. */
  terms?: CommandTerms;
  /** A key of its terms that cannot be read, and so cannot be honoured. */
  flaw?: string;
}

export interface Stray extends Found {
  reason: string;
}

export const keyOf = ({ key, repeat, name }: PointPath): string => commandKey(key, repeat, name);

const placeOf = ({ key, repeat, name }: PointPath): string[] =>
  repeat === undefined ? ["models", key, "fixed", name] : ["models", key, "repeating", repeat, name];

/** The part of `desired` that gives one command, or with nulls withdraws it. */
export function desiredWith(
  path: PointPath,
  value: RawValue | null,
  { modelId, terms }: { modelId?: unknown; terms?: object | null },
): { models: object; terms?: object | null } {
  const { key, repeat, name } = path;
  const group =
    repeat === undefined ? { fixed: { [name]: value } } : { repeating: { [repeat]: { [name]: value } } };
  return {
    models: { [key]: { id: modelId, ...group } },
    terms: terms === undefined ? undefined : { [keyOf(path)]: terms },
  };
}

function termsOf({ path, value, givenAt }: Entry, desired: unknown, dates: unknown): Partial<Entry> {
  const found = objectOr(member(desired, "terms", keyOf(path)));
  const isLeftOver =
    found.value !== value || member(dates, "terms", keyOf(path), "id", "timestamp") !== givenAt;
  if (typeof found.id !== "string" || isLeftOver) return {};
  const given = Object.entries(OPTIONAL_TERMS).filter(([name]) => found[name] !== undefined);
  const sound = given.filter(([name, type]) => typeof found[name] === type);
  const optional = Object.fromEntries(sound.map(([name]) => [name, found[name]]));
  return {
    terms: { id: found.id, value: value as RawValue, ...optional },
    flaw: given.find((entry) => !sound.includes(entry))?.[0],
  };
}

/** Sorts all that is in `desired` by whether it stands where a command does. `dates` is `metadata.desired`. */
export function sortDesired(desired: unknown, dates: unknown): { entries: Entry[]; strays: Stray[] } {
  const entries: Entry[] = [];
  const strays: Stray[] = [];
  const at = (place: string[]): Found => ({
    place,
    value: member(desired, ...place),
    stamp: member(dates, ...place),
  });

  function keysAt(place: string[], level: keyof typeof KEYS): string[] {
    const [form, expected] = KEYS[level];
    const node = at(place);
    if (!isObject(node.value)) strays.push({ ...node, reason: "it must be an object" });
    return Object.keys(objectOr(node.value)).filter((key) => {
      if (!form.test(key)) strays.push({ ...at([...place, key]), reason: `the key must be ${expected}` });
      return form.test(key);
    });
  }

  function readPoints(place: string[], group: Omit<PointPath, "name">): void {
    const modelId = member(desired, "models", group.key, "id");
    for (const name of keysAt(place, "point")) {
      const found = at([...place, name]);
      const time = member(found.stamp, "timestamp");
      const givenAt = typeof time === "number" ? time : undefined;
      const entry = { ...found, path: { ...group, name }, modelId, givenAt };
      entries.push({ ...entry, ...termsOf(entry, desired, dates) });
    }
  }

  for (const key of keysAt([], "section").includes("models") ? keysAt(["models"], "model") : []) {
    for (const group of keysAt(["models", key], "group")) {
      const place = ["models", key, group];
      if (group === "fixed") readPoints(place, { key });
      if (group === "repeating")
        for (const repeat of keysAt(place, "repeat")) readPoints([...place, repeat], { key, repeat });
    }
  }
  return { entries, strays };
}

export const issuerIn = (terms: CommandTerms | undefined): string | undefined =>
  terms?.by?.slice(0, MAX_ISSUER);

/**
 * As `set` names the point. The command's own `id` goes before that of `models`, where a swap may have put another
 * model at its position; the name then lacks an index. With no id at all, it is the place in `desired`.
 */
export function nameOf(path: PointPath, modelId: unknown, models: Models<unknown>): string {
  const id = modelId ?? models[path.key]?.id;
  if (typeof id !== "number") return placeOf(path).join(".");
  return formatPoint({ models: models[path.key]?.id === id ? models : { [path.key]: { id } } }, path);
}

/** These points switch one string or module. */
export const PART_SWITCH = /^(Str|Mod)?Set(Con|Ena)$/;

/** The value with which a point disconnects, disables or stops, which is how a device is made safe. */
export function stoppingValue(name: string): number | undefined {
  if (name === "SetOp" || PART_SWITCH.test(name)) return 2;
  return /^(Conn|OpCtl|ES)$/.test(name) ? 0 : undefined;
}
