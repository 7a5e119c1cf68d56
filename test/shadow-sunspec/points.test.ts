import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { assemble, resolvePoint, scaledValues, toRaw } from "../../shadow-sunspec/index.js";
import { formatPoint } from "../../shadow-sunspec/values/point-name.js";

const chain = [
  { mid: 1 },
  { mid: 802 },
  { mid: 803, repeating: 3 },
  { mid: 804 },
  { mid: 804 },
  { mid: 705 },
];
const document = { models: assemble(chain).values() };

describe("resolvePoint", () => {
  test.each([
    ["802.SetOp", { key: "1", name: "SetOp", repeat: undefined }],
    ["804[1].SetCon", { key: "4", name: "SetCon", repeat: undefined }],
    ["803.StrSetCon[2]", { key: "2", name: "StrSetCon", repeat: "2" }],
    ["804[0].ModSoC[0]", { key: "3", name: "ModSoC", repeat: "0", sf: "SoC_SF" }],
    ["705.Pt_0_V[0]", { key: "5", name: "Pt_0_V", repeat: "0", sf: "V_SF" }],
  ])("finds %s, and formatPoint names it so", (text, place) => {
    const found = resolvePoint(document, text);
    expect(found).toMatchObject(place);
    expect(formatPoint(document, found)).toBe(text);
  });

  test("needs no index where there is only one", () => {
    expect(resolvePoint(document, " 804[1].ModSoC ")).toMatchObject({ key: "4", repeat: "0" });
  });

  test.each([
    ["SetOp", /^POINT_INVALID/],
    ["802.__proto__", /^POINT_INVALID/],
    ["802.constructor", /^POINT_UNKNOWN/],
    ["802.SoC_SF", /^POINT_UNKNOWN/],
    ["802.SocRsvMin", /Write 802.SoCRsvMin/],
    ["999.W", /not in the catalogue/],
    ["805.V", /has no model 805/],
    ["804.SetCon", /^POINT_AMBIGUOUS.*804\[0\].SetCon/],
    ["803.StrSetCon", /^POINT_AMBIGUOUS.*803.StrSetCon\[0\]/],
    ["804[2].SetCon", /from 0 to 1/],
    ["803.StrSetCon[3]", /from 0 to 2/],
    ["803.NStr[1]", /does not repeat/],
    ["802.SetOp[0]", /does not repeat/],
  ])("refuses %s", (text, reason) => {
    expect(() => resolvePoint(document, text)).toThrow(reason);
  });

  test("suggests a name that resolves, when both the model and the repeat need picking", () => {
    const strings = {
      models: assemble([
        { mid: 804, repeating: 2 },
        { mid: 804, repeating: 2 },
      ]).values(),
    };
    expect(() => resolvePoint(strings, "804[1].ModSoC")).toThrow(/as in 804\[1\].ModSoC\[0\]/);
  });
});

describe("toRaw", () => {
  const raw = (point, value, sf = { SoC_SF: -1 }) => toRaw(resolvePoint(document, point), value, sf);

  test.each([
    ["802.SetOp", "DISCONNECT", 2],
    ["802.SetOp", " connect ", 1],
    ["802.SetOp", 2, 2],
    ["802.SetOp", "2", 2],
    ["802.State", "soc_protection", 5],
    ["803.StrSetCon[0]", "CONNECT", 1],
    ["804[0].SetEna", "disable", 2],
    ["802.SoCRsvMin", 20, 200],
    ["802.SoCRsvMin", "+20.1", 201],
    ["802.SoCRsvMin", 0, 0],
    ["802.AlmRst", "1", 1],
    ["1.Opt", "12", "12"],
  ])("%s %j is %j", (point, value, expected) => {
    expect(raw(point, value)).toBe(expected);
  });

  test.each([
    ["802.SetOp", 0, /CONNECT \(1\), DISCONNECT \(2\)/],
    ["802.SetOp", "", /Use one of/],
    ["802.SetInvState", "INVERTER", /Use one of/],
    ["802.SoCRsvMin", 20.05, /steps of 0.1/],
    ["802.SoCRsvMin", -1, /fits a uint16/],
    ["802.SoCRsvMin", 6553.5, /fits a uint16/],
    ["802.SoCRsvMin", "", /^VALUE_INVALID/],
    ["802.SoCRsvMin", "20,5", /^VALUE_INVALID/],
    ["802.SoCRsvMin", "0x10", /^VALUE_INVALID/],
    ["802.SoCRsvMin", NaN, /^VALUE_INVALID/],
    ["802.SoCRsvMin", null, /^VALUE_INVALID/],
    ["802.SetOp", [1], /^VALUE_INVALID/],
  ])("%s cannot be %j", (point, value, reason) => {
    expect(() => raw(point, value)).toThrow(reason);
  });

  test("never guesses a scale factor", () => {
    for (const sf of [{}, { SoC_SF: -32768 }])
      expect(() => raw("802.SoCRsvMin", 20, sf)).toThrow(/^SCALE_UNKNOWN/);
  });

  test("undoes scaling exactly", () => {
    const property = fc.property(
      fc.integer({ min: -32767, max: 32767 }),
      fc.integer({ min: -10, max: 10 }),
      (W, W_SF) => {
        const { models } = scaledValues({ models: { 0: { id: 802, fixed: { W } } }, sf: { 0: { W_SF } } });
        expect(raw("802.W", models[0].fixed.W, { W_SF })).toBe(W);
      },
    );
    fc.assert(property, { numRuns: 500 });
  });
});
