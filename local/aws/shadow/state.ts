import { isDeepStrictEqual } from "node:util";
import { isEmpty, isObject, type JsonObject, mapValues, member } from "../../../common/json.js";

/** Values, and their metadata in the same shape. */
export interface Stamped {
  state: JsonObject;
  metadata: JsonObject;
}

const objectAt = (parent: unknown, key: string): JsonObject | undefined => {
  const value = member(parent, key);
  return isObject(value) ? value : undefined;
};

/** Metadata for a value: a timestamp in place of each leaf and array element. */
export function stamp(value: unknown, timestamp: number): unknown {
  if (Array.isArray(value)) return value.map((item) => stamp(item, timestamp));
  return isObject(value) ? mapValues(value, (item) => stamp(item, timestamp)) : { timestamp };
}

/** Objects merge; null or `{}` removes a key; anything else replaces. A parent that is emptied stays. */
function mergeObject(old: Stamped, patch: JsonObject, timestamp: number): Stamped {
  const state = new Map(Object.entries(old.state));
  const metadata = new Map(Object.entries(old.metadata));
  for (const [key, value] of Object.entries(patch)) {
    let next: { state: unknown; metadata: unknown } | undefined;
    if (isObject(value) && !isEmpty(value)) {
      const before = objectAt(old.state, key);
      const stamps = before && objectAt(old.metadata, key);
      const merged = mergeObject({ state: before ?? {}, metadata: stamps ?? {} }, value, timestamp);
      if (before || !isEmpty(merged.state)) next = merged;
    } else if (value !== null && !isEmpty(value)) {
      next = { state: value, metadata: stamp(value, timestamp) };
    }
    if (next) {
      state.set(key, next.state);
      metadata.set(key, next.metadata);
    } else {
      state.delete(key);
      metadata.delete(key);
    }
  }
  return { state: Object.fromEntries(state), metadata: Object.fromEntries(metadata) };
}

/** Applies an update's `state`. An empty section in it changes nothing, and a section that is emptied goes. */
export function mergeState(old: Stamped, patch: JsonObject | null, timestamp: number): Stamped {
  if (patch === null) return { state: {}, metadata: {} };
  const sections = Object.fromEntries(Object.entries(patch).filter(([, section]) => !isEmpty(section)));
  const merged = mergeObject(old, sections, timestamp);
  const emptied = Object.keys(merged.state).filter((section) => isEmpty(merged.state[section]));
  return mergeObject(merged, Object.fromEntries(emptied.map((section) => [section, null])), timestamp);
}

function unmet(desired: JsonObject, stamps: unknown, reported: unknown): Stamped {
  const state = new Map<string, unknown>();
  const metadata = new Map<string, unknown>();
  for (const [key, wanted] of Object.entries(desired)) {
    const actual = member(reported, key);
    const own = { state: wanted, metadata: member(stamps, key) };
    const difference = isObject(wanted) ? unmet(wanted, own.metadata, actual) : own;
    if (isEmpty(difference.state) || isDeepStrictEqual(wanted, actual)) continue;
    state.set(key, difference.state);
    metadata.set(key, difference.metadata);
  }
  return { state: Object.fromEntries(state), metadata: Object.fromEntries(metadata) };
}

/** The desired leaves that `reported` lacks or contradicts, if there are any. */
export function deltaOf({ state, metadata }: Stamped): Stamped | undefined {
  const delta = unmet(objectAt(state, "desired") ?? {}, metadata.desired, state.reported);
  return isEmpty(delta.state) ? undefined : delta;
}
