import { describe, expect, test } from "vitest";
import { assemble, parseDocument, scaledValues } from "../../shadow-sunspec/index.js";
import { corpusJson, describeWithCorpus } from "../support/corpus.js";
import { leaves } from "./devices.js";

const evault = assemble([{ mid: 802 }, { mid: 803 }, { mid: 805, repeating: 16 }]);

describeWithCorpus("the specification's documents", () => {
  test("types, but for ModTmpAvg, which has become signed", () => {
    const golden = corpusJson("golden", "evault-types.json");
    expect(golden[1].fixed.ModTmpAvg).toBe("uint16");
    golden[1].fixed.ModTmpAvg = "int16";
    expect(evault.types()).toStrictEqual(golden);
  });

  test("values, with its examples attached", () => {
    const golden = corpusJson("golden", "evault-values.json");
    const cells = Object.values(golden[2].repeating);
    const values = evault.values({
      "802.SoC": 489,
      "802.V": 495,
      "802.A": 409,
      "802.W": 358,
      "805.StrIdx": 1,
      "805.NCell": 16,
      "805.V": 508,
      "805.CellSt": 0,
      "805.CellV": cells.map((cell) => cell.CellV),
      "805.CellTmp": cells.map((cell) => cell.CellTmp),
    });
    golden[1].fixed.ModTmpAvg = -32768;
    expect(values).toStrictEqual(golden);
  });

  test("its unsigned ModTmpAvg sentinel is not a temperature", () => {
    const document = parseDocument(corpusJson("golden", "evault-values.json"), { 803: { ModTmp_SF: -1 } });
    expect(scaledValues(document).models[1].fixed.ModTmpAvg).toBeNull();
  });

  test("two modules parse, with or without the models root", () => {
    const golden = corpusJson("golden", "two-modules.json");
    expect(parseDocument(golden)).toStrictEqual({ models: golden, sf: {} });
    expect(parseDocument({ models: golden })).toStrictEqual({ models: golden, sf: {} });
  });
});

describe("assemble", () => {
  const paths = (assembly) =>
    leaves(assembly.types())
      .map(({ path }) => path.join("."))
      .filter((path) => !path.endsWith(".id"));

  test("the writable subset is the battery's controls", () => {
    expect(paths(evault.writable())).toEqual([
      ...["SocRsvMax", "SoCRsvMin", "CtrlHb", "AlmRst", "SetOp", "SetInvState"].map(
        (name) => `0.fixed.${name}`,
      ),
      "1.repeating.0.StrSetEna",
      "1.repeating.0.StrSetCon",
    ]);
  });

  test("the read-only subset is all the rest", () => {
    expect([...paths(evault.readOnly()), ...paths(evault.writable())].sort()).toEqual(paths(evault).sort());
  });

  test("refuses what it cannot describe", () => {
    expect(() => assemble([{ mid: 64999 }])).toThrow(/^MODEL_UNKNOWN/);
    for (const repeating of [-1, 1.5, NaN, 1e9])
      expect(() => assemble([{ mid: 805, repeating }])).toThrow(/^VALUE_INVALID/);
  });

  test("refuses a misspelt example instead of leaving the point not implemented", () => {
    expect(() => evault.values({ "802.Soc": 489 })).toThrow(/no point Soc. Write 802.SoC/);
  });
});
