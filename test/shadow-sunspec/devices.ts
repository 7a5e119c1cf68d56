/** Arbitrary SunSpec devices, for property tests. */
import fc from "fast-check";
import { standardCatalogue, standardModelIds } from "../../shadow-sunspec/catalogue/catalogue.js";
import { repeatingGroup } from "../../shadow-sunspec/catalogue/definition.js";
import { placePoints } from "../../shadow-sunspec/catalogue/layout.js";
import { fillModel, toDocument } from "../../shadow-sunspec/codec/codec.js";

/** The longest JSON that each type can decode to, worked out apart from the library's own figures. */
const WIDEST = {
  int16: -32768,
  sunssf: -32768,
  int32: -2147483648,
  int64: "-9223372036854775808",
  float32: -123456790000000000000,
  float64: -0.0000012345678901234567,
  ipv6addr: "FFFF:FFFF:FFFF:FFFF:FFFF:FFFF:FFFF:FFFF",
  eui48: "FF:FF:FF:FF:FF:FF",
};
const WIDEST_UNSIGNED = { 1: 65535, 2: 4294967295, 4: "18446744073709551615" };

export const widestValue = ({ point: { type, size } }) =>
  type === "string" ? "\u0001".repeat(size * 2) : (WIDEST[type] ?? WIDEST_UNSIGNED[size]);

/** The slots of a model whose repeating group occurs `repeats` times, and each other counted group `nested` times. */
export function shapeOf({ id, repeats = 1, nested = 1 }, catalogue = standardCatalogue) {
  const definition = catalogue(id);
  const repeating = repeatingGroup(definition);
  const counts = new Map();
  const visit = (group) => {
    if (typeof group.count === "string") counts.set(group.count, nested);
    group.groups.forEach(visit);
  };
  visit(definition);
  if (typeof repeating?.count === "string") counts.set(repeating.count, repeats);
  const occurrences = (typeof repeating?.count === "number" && repeating.count) || repeats;
  return { counts, slots: placePoints(definition, occurrences, (name) => counts.get(name)) };
}

export const documentOf = (chain, valueOf, catalogue = standardCatalogue) =>
  toDocument(chain.map((model) => fillModel(model.id, shapeOf(model, catalogue).slots, valueOf)));

const HEAD_IDS = [1, 103, 113, 120, 124, 160, 203, 213, 701, 702, 713, 714, 802, 803];

export const anyChain = fc.array(
  fc.record({
    id: fc.oneof(fc.constantFrom(...standardModelIds), fc.constantFrom(...HEAD_IDS)),
    repeats: fc.oneof(fc.nat(3), fc.nat(40)),
    nested: fc.nat(6),
  }),
  { minLength: 1, maxLength: 14, size: "max" },
);

/** Quicker than an arbitrary for each of thousands of points. */
export function randomBelow(seed) {
  let state = seed;
  return (limit) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit);
}

export function randomDocument(chain, seed, spread = 30000) {
  const below = randomBelow(seed);
  return documentOf(chain, () => below(spread));
}

export const leaves = (value, path = []) =>
  value !== null && typeof value === "object" && !Array.isArray(value)
    ? Object.entries(value).flatMap(([key, child]) => leaves(child, [...path, key]))
    : [{ path, value }];
