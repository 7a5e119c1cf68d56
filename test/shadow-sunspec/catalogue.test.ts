import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import * as library from "../../shadow-sunspec/index.js";
import { corpusFiles, corpusJson, corpusPath, describeWithCorpus } from "../support/corpus.js";
import { scratchFolder } from "../support/processes.js";

const { catalogueWith, decodeRegisters, fromOfficial, namedValues, standardCatalogue, standardModelIds } =
  library;

describeWithCorpus("the catalogue", () => {
  test("is what the script generates from the official definitions", () => {
    const folder = scratchFolder();
    const script = ["scripts/generate-catalogue.ts", corpusPath("sunspec-models"), folder];
    execFileSync(process.execPath, ["--import", "tsx", ...script]);
    for (const file of ["catalogue.generated.ts", "battery-points.generated.ts"])
      expect(
        readFileSync(join(folder, file), "utf8") === readFileSync(`shadow-sunspec/catalogue/${file}`, "utf8"),
      ).toBe(true);
  });

  test("unpacks to every official model", () => {
    const files = corpusFiles("sunspec-models").filter((file) => /^model_\d+\.json$/.test(file));
    expect(standardModelIds).toHaveLength(files.length);
    for (const file of files) {
      const official = fromOfficial(corpusJson("sunspec-models", file));
      expect(standardCatalogue(official.id)).toEqual(official);
    }
  });
});

describe("a vendor model", () => {
  const header = [
    { name: "ID", type: "uint16" },
    { name: "L", type: "uint16" },
  ];
  const point = (more = {}) => ({ name: "P", type: "uint16", ...more });
  const group = (more = {}) => ({ name: "G", points: [point()], ...more });
  const model = (points, groups = []) => ({
    id: 64001,
    group: { name: "x", points: [...header, ...points], groups },
  });

  test("decodes and scales like an official one", () => {
    const definition = model(
      [
        point({ name: "N" }),
        point({ name: "state", type: "enum16", symbols: [{ name: "ON", value: "1" }] }),
        point({ name: "T_SF", type: "sunssf" }),
      ],
      [group({ count: "N", points: [point({ name: "T", type: "int16", sf: "T_SF" }), point({ sf: "2" })] })],
    );
    const catalogue = catalogueWith([fromOfficial(definition)]);
    const registers = [0x5375, 0x6e53, 64001, 7, 2, 1, 0xffff, 215, 3, 0xfffb, 4, 0xffff, 0];
    expect(namedValues(decodeRegisters(registers, catalogue), catalogue).models).toEqual({
      0: {
        id: 64001,
        fixed: { N: 2, state: "ON" },
        repeating: { 0: { T: 21.5, P: 300 }, 1: { T: -0.5, P: 400 } },
      },
    });
    expect(decodeRegisters(registers).models).toEqual({ 0: { id: 64001 } });
  });

  test("replaces an official one of the same id", () => {
    const catalogue = catalogueWith([fromOfficial({ ...model([point()]), id: "802" })]);
    expect([catalogue(802).points.length, catalogue(803)]).toEqual([1, standardCatalogue(803)]);
  });

  test("may be written loosely", () => {
    const loose = point({ name: " P ", type: "uint16 ", size: "1", access: " rw", sf: null });
    expect(fromOfficial(model([loose])).points).toEqual([
      { name: "P", type: "uint16", size: 1, writable: true },
    ]);
  });

  const nest = (depth) => (depth === 0 ? [] : [group({ groups: nest(depth - 1) })]);
  test.each([
    ["not an object", [], /an "id" and a "group"/],
    ["the end marker's id", { ...model([]), id: 65535 }, /from 1 to 65534/],
    ["no header", { id: 64001, group: { points: [point()] } }, /ID and L/],
    ["points that are no list", { id: 64001, group: { points: {} } }, /must be a list/],
    ["a point named __proto__", model([point({ name: "__proto__" })]), /needs a name/],
    ["a point named constructor", model([point({ name: "constructor" })]), /needs a name/],
    ["a point twice", model([point(), point()]), /P twice/],
    ["a point that a group's point would overwrite", model([point({ name: "G_P" })], [group()]), /G_P/],
    ["an unknown type", model([point({ type: "toString" })]), /unknown type/],
    ["a type that is an object", model([point({ type: { toString: 1 } })]), /unknown type/],
    ["a wrong size", model([point({ size: 2 })]), /size/],
    ["a string with no size", model([point({ type: "string" })]), /size/],
    ["a string too long for a shadow", model([point({ type: "string", size: 600 })]), /size/],
    ["an unknown access", model([point({ access: "write" })]), /R or RW/],
    ["a missing scale factor", model([point({ sf: "X_SF" })]), /X_SF/],
    ["a constant scale factor out of range", model([point({ sf: 11 })]), /-10 to 10/],
    ["a symbol with no value", model([point({ symbols: [{ name: "ON" }] })]), /symbol/],
    ["a count that names nothing", model([], [group({ count: "N" })]), /count of G/],
    ["a count that names the header", model([], [group({ count: "L" })]), /count of G/],
    [
      "a count that is text",
      model([point({ type: "string", size: 2 })], [group({ count: "P" })]),
      /count of G/,
    ],
    ["a count that is an object", model([], [group({ count: { toString: 1 } })]), /count of G/],
    ["more registers than Modbus has", model([], [group({ groups: [group({ count: 1e9 })] })]), /65535/],
    [
      "two groups that fill the model",
      model([], [group({ count: 0 }), group({ name: "H", count: 0 })]),
      /first/,
    ],
    ["an empty group", model([], [group({ points: [] })]), /empty/],
    ["groups nested too deep", model([], nest(50)), /deeper/],
  ])("is refused with %s", (_, json, reason) => {
    expect(() => fromOfficial(json)).toThrow(library.UsageError);
    expect(() => fromOfficial(json)).toThrow(reason);
  });
});
