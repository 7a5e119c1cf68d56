import { isDeepStrictEqual } from "node:util";

const isObject = (value) => typeof value === "object" && value !== null;
const within = (some, all) => some.every((one) => all.includes(one));
const sameOrGone = (was, now) => now === undefined || isDeepStrictEqual(was, now);
const noHigher = (was = -Infinity, now = -Infinity) => now <= was;
const noLower = (was = Infinity, now = Infinity) => now >= was;
const typesOf = (type) => [type].flat().flatMap((one) => (one === "number" ? [one, "integer"] : one));

/** JSON Schema's keywords that limit what is accepted, each with the changes that it may have. */
const ACCEPTED = {
  type: (was, now) => !now || (was && within(typesOf(was), typesOf(now))),
  enum: (was, now) => !now || (was && within(was, now)),
  required: (was = [], now = []) => within(now, was),
  pattern: sameOrGone,
  additionalProperties: (was, now) => now !== false || was === false,
  ...Object.fromEntries(
    ["minimum", "exclusiveMinimum", "minLength", "minItems"].map((key) => [key, noHigher]),
  ),
  ...Object.fromEntries(
    ["maximum", "exclusiveMaximum", "maxLength", "maxItems"].map((key) => [key, noLower]),
  ),
};
/** What is returned may have any limits, as long as it keeps its fields, types and choices. */
const RETURNED = {
  ...Object.fromEntries(Object.keys(ACCEPTED).map((key) => [key, () => true])),
  type: (was, now) => !was || (now && within(typesOf(now), typesOf(was))),
  enum: (was = [], now = was) => within(was, now),
  required: (was = [], now = []) => within(was, now),
};

/** Where `now` has lost or narrowed something of `was`. Anything may be added. */
export function narrowings(was, now, path = "", rules = ACCEPTED) {
  const changed = [`${path} was ${JSON.stringify(was)}, is ${JSON.stringify(now)}`];
  if (!isObject(was) || !isObject(now) || path.endsWith("/const"))
    return isDeepStrictEqual(was, now) ? [] : changed;
  if (Array.isArray(was)) {
    const kept = (one) =>
      Object.values(now).some((other) => narrowings(one, other, path, rules).length === 0);
    return was.every(kept) ? [] : changed;
  }
  return Object.keys({ ...was, ...now }).flatMap((key) => {
    const [before, after, inner] = [was[key], now[key], `${path}/${key}`];
    const rule = path.endsWith("/properties") ? undefined : rules[key];
    if (rule && !rule(before, after))
      return `${inner} was ${JSON.stringify(before)}, is ${JSON.stringify(after)}`;
    const isSchema = key === "additionalProperties" && isObject(before) && isObject(after);
    if (before === undefined || (rule && !isSchema)) return [];
    return narrowings(before, after, inner, key === "responses" ? RETURNED : rules);
  });
}
