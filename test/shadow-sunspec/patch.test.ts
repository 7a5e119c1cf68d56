import fc from "fast-check";
import { expect, test } from "vitest";
import { diff, merge } from "../../shadow-sunspec/index.js";
import { anyChain, leaves, randomDocument } from "./devices.js";

// Few keys, so that two trees overlap, and among them those that a shadow's envelope or JavaScript treats specially.
const key = fc.constantFrom("0", "1", "state", "reported", "__proto__", "constructor", "toString");
const objectOf = (value, minLength) =>
  fc.array(fc.tuple(key, value), { minLength, maxLength: 4 }).map((entries) => Object.fromEntries(entries));
const leaf = fc.constantFrom(0, 1, "", "1", false);
const tree = (depth, minLength = 1) =>
  objectOf(depth === 0 ? leaf : fc.oneof(leaf, tree(depth - 1, minLength)), minLength);

const flat = (value) =>
  leaves(value)
    .map((entry) => JSON.stringify(entry))
    .sort();
const at = (value, path) =>
  path.reduce(
    (node, name) => (typeof node === "object" && Object.hasOwn(node, name) ? node[name] : undefined),
    value,
  );

test("merging diff(a, b) into a gives b, and changes neither", () => {
  const property = fc.property(tree(3), tree(3), (a, b) => {
    const before = JSON.stringify([a, b]);
    const patch = JSON.parse(JSON.stringify(diff(a, b)));
    expect(flat(merge(a, patch))).toEqual(flat(b));
    expect(JSON.stringify([a, b])).toBe(before);
  });
  fc.assert(property, { numRuns: 500 });
});

test("a diff holds nothing unchanged, and no empty object", () => {
  const property = fc.property(tree(3), tree(3, 0), (a, b) => {
    const patch = diff(a, b);
    for (const { path, value } of leaves(patch)) expect(at(a, path)).not.toBe(value ?? undefined);
    expect(JSON.stringify(patch)).not.toContain(":{}");
  });
  fc.assert(property, { numRuns: 500 });
});

test("equal documents have an empty diff, even with empty objects or nulls in them", () => {
  fc.assert(fc.property(tree(3, 0), (a) => void expect(diff(a, JSON.parse(JSON.stringify(a)))).toEqual({})));
  expect(diff({ a: null }, { a: null })).toEqual({});
});

test("one device's document is patched into another's, with no array", () => {
  const property = fc.property(anyChain, anyChain, fc.nat(), (one, other, seed) => {
    const [a, b] = [randomDocument(one, seed, 3), randomDocument(other, seed + 1, 3)];
    const patch = diff(a, b);
    expect(JSON.stringify(patch)).not.toContain("[");
    expect({ sf: {}, ...merge(a, patch) }).toEqual(b);
  });
  fc.assert(property, { numRuns: 25 });
});

test("what has gone is null, at the highest key that has gone", () => {
  const from = { state: { a: 1 }, models: { 0: { id: 1, fixed: { DA: 1 } }, 1: { id: 802 } } };
  expect(diff(from, { models: { 0: { id: 1, fixed: { DA: 2 } } } })).toEqual({
    state: null,
    models: { 0: { fixed: { DA: 2 } }, 1: null },
  });
});

test("a key named __proto__ is data", () => {
  const patch = JSON.parse('{"__proto__":{"polluted":1}}');
  const merged = merge({}, patch);
  expect(JSON.stringify([merged, diff({}, patch)])).toBe(JSON.stringify([patch, patch]));
  expect([merged.polluted, {}.polluted]).toEqual([undefined, undefined]);
});
