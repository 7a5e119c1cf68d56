import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { catalogueWith, fromOfficial, join, split, standardModelIds } from "../../shadow-sunspec/index.js";
import { HEAD_EXTRAS_BYTES } from "../../shadow-sunspec/shadows/packing.js";
import { anyChain, documentOf, leaves, randomDocument, widestValue } from "./devices.js";

const ENVELOPE = { format: 1, ts: 9_999_999_999_999, readMs: 9_999_999 };
const bytes = (shadow) =>
  Buffer.byteLength(JSON.stringify({ state: { reported: { ...ENVELOPE, ...shadow } } }));

/** AWS allows 8,192 bytes, of which 1,024 are left for `desired`. */
function expectToFit({ head, parts }) {
  expect(bytes(head) + HEAD_EXTRAS_BYTES).toBeLessThanOrEqual(8192 - 1024);
  expect(Math.max(0, ...parts.map(bytes))).toBeLessThanOrEqual(8192 - 1024);
}
const paths = (value) => leaves(value).map(({ path }) => path.join("."));

describe("any chain of official models", () => {
  test("cannot overflow a shadow, with every point at its widest", () => {
    fc.assert(fc.property(anyChain, (chain) => expectToFit(split(documentOf(chain, widestValue)))));
  });

  test("nor can any one model, however often it repeats", () => {
    for (const id of standardModelIds)
      expectToFit(split(documentOf([{ id, repeats: 25, nested: 4 }], widestValue)));
  });

  test("joins to what was split", () => {
    const property = fc.property(anyChain, fc.nat(), (chain, seed) => {
      const document = randomDocument(chain, seed);
      const { head, parts } = split(document);
      expect(join(head, parts)).toEqual(document);
    });
    fc.assert(property, { numRuns: 40 });
  });

  test("packs the same way whatever its values, with each point once, no array, and within AWS's depth", () => {
    const property = fc.property(anyChain, fc.nat(), (chain, seed) => {
      const { head, parts } = split(randomDocument(chain, seed));
      const widest = split(documentOf(chain, widestValue));
      expect([head, ...parts].map(paths).join("|")).toBe([widest.head, ...widest.parts].map(paths).join("|"));
      const points = [head, ...parts]
        .flatMap(({ models }) => paths(models))
        .filter((path) => !/^\d+\.id$/.test(path));
      expect(new Set(points).size).toBe(points.length);
      expect(JSON.stringify(head) + parts.map((part) => JSON.stringify(part))).not.toContain("[");
      // AWS documents both 6 and 8 as the limit.
      expect(
        [head, ...parts].flatMap((shadow) => leaves(shadow)).filter(({ path }) => path.length > 6),
      ).toEqual([]);
    });
    fc.assert(property, { numRuns: 25 });
  });
});

describe("a battery", () => {
  const battery = (cells) =>
    randomDocument([{ id: 1 }, { id: 802 }, { id: 803 }, { id: 805, repeats: cells }], 1);

  test("has model 1, 802 and the fixed group of 803 in its head", () => {
    const { models } = battery(16);
    const { head, parts } = split(battery(16));
    expect(head.models).toEqual({ 0: models[0], 1: models[1], 2: { id: 803, fixed: models[2].fixed } });
    expect(parts.map((part) => part.models)).toEqual([
      { 2: { id: 803, repeating: models[2].repeating }, 3: models[3] },
    ]);
  });

  test("with a module of 200 cells continues it in the next part, with its id and scale factors", () => {
    const document = battery(200);
    const { head, parts } = split(document);
    expect(parts).toHaveLength(2);
    for (const part of parts) expect([part.models[3].id, part.sf[3]]).toEqual([805, document.sf[3]]);
    expect(join(head, parts)).toEqual(document);
  });

  test("leaves out a part's share of a model that the head has since replaced or rescaled", () => {
    const { head, parts } = split(battery(16));
    const replaced = { models: { ...head.models, 2: { id: 804 } } };
    expect(join(replaced, parts).models[2]).toEqual({ id: 804 });
    const rescaled = { ...head, sf: { ...head.sf, 2: { ...head.sf[2], A_SF: -1 } } };
    expect(join(rescaled, parts).models[2]).toEqual(head.models[2]);
    expect(join(rescaled, parts).models[3]).toEqual(parts[0].models[3]);
  });
});

test("a crowded head keeps what telemetry needs of every model", () => {
  const meter = [{ id: 1 }, { id: 213 }];
  const chain = [{ id: 1 }, { id: 113 }, { id: 160, repeats: 4 }, { id: 802 }, ...meter];
  const { head } = split(randomDocument(chain, 1));
  const needed = [
    "0.fixed.Mn",
    "1.fixed.W",
    "2.repeating.3.DCW",
    "3.fixed.SoC",
    "4.fixed.Mn",
    "5.fixed.TotWhImp",
  ];
  expect(paths(head.models)).toEqual(expect.arrayContaining(needed));
});

test("a vendor model with long strings and a scale factor in each repeat fits, and keeps factor and value together", () => {
  const points = (...list) => list.map(([name, type, more]) => ({ name, type, ...more }));
  const repeat = points(
    ["V", "int64", { sf: "V_SF" }],
    ["Text", "string", { size: 500 }],
    ["More", "string", { size: 500 }],
    ["V_SF", "sunssf"],
  );
  const group = {
    points: points(["ID", "uint16"], ["L", "uint16"]),
    groups: [{ name: "G", count: 0, points: repeat }],
  };
  const catalogue = catalogueWith([fromOfficial({ id: 64001, group })]);
  const document = documentOf([{ id: 64001, repeats: 3 }], widestValue, catalogue);
  const { head, parts } = split(document, catalogue);
  expectToFit({ head, parts });
  expect(join(head, parts)).toEqual(document);
  const holder = parts.find((part) => part.models[0].repeating[2]?.V);
  expect(holder.sf[0]).toHaveProperty("2_V_SF");
});

test("a model that is only an id is kept; a point of unknown width is refused", () => {
  const { head, parts } = split({ models: { 0: { id: 64999 }, 1: { id: 802 } } });
  expect(join(head, parts).models).toEqual({ 0: { id: 64999 }, 1: { id: 802 } });
  expect(() => split({ models: { 0: { id: 802, fixed: { Soc: 1 } } } })).toThrow(/^POINT_UNKNOWN/);
});
