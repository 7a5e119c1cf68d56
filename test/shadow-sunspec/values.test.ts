import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  assemble,
  namedValues,
  parseDocument,
  scaledValues,
  standardModelIds,
} from "../../shadow-sunspec/index.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";
import { leaves } from "./devices.js";

const one = (id, fixed, sf) => ({ models: { 0: { id, fixed } }, sf: { 0: sf } });
const scaled = (...model) => scaledValues(one(...model)).models[0].fixed;

describe("scaling", () => {
  test("gives the number that the decimal digits name", () => {
    const power = fc.integer({ min: -12, max: 10 });
    const property = fc.property(fc.oneof(fc.integer(), fc.maxSafeInteger()), power, (raw, sf) => {
      expect(shiftDecimal(raw, sf)).toBe(Number(`${raw}e${sf}`));
    });
    fc.assert(property, { numRuns: 2000 });
  });

  test.each([
    [489, -1, 48.9],
    [48.9, -2, 0.489],
    [1.1, 2, 110],
    [1e-7, 2, 0.00001],
    [-0, -1, 0],
    [-0, 1, 0],
  ])("%d by 10^%d is %d", (value, power, expected) => {
    expect(shiftDecimal(value, power)).toBe(expected);
  });

  test.each([undefined, -32768, 11, -11, 0.5, "-1"])("a scale factor of %j gives no value", (SoC_SF) => {
    expect(scaled(802, { SoC: 489, NCyc: 7 }, { SoC_SF })).toEqual({ SoC: null, NCyc: 7 });
  });

  test("no point that is not implemented becomes a number, in any model", () => {
    const models = assemble(standardModelIds.map((mid) => ({ mid }))).values();
    const everyFactorZero = new Proxy({}, { get: () => 0 });
    const sf = Object.fromEntries(Object.keys(models).map((key) => [key, everyFactorZero]));
    const known = leaves(namedValues({ models, sf }).models).filter(({ value }) => value !== null);
    expect(known.map(({ path }) => path.at(-1))).toEqual(standardModelIds.map(() => "id"));
  });

  test("nor does a value that its type cannot hold, or an unknown point", () => {
    const fixed = { SoC: 48.9, V: -1, A: 65535, W: "358", Soc: 1 };
    const values = scaled(802, fixed, { SoC_SF: 0, V_SF: 0, A_SF: 0, W_SF: 0 });
    expect(values).toEqual({ SoC: null, V: null, A: null, W: null, Soc: null });
  });

  test("803 ModTmpAvg of −1 is a temperature only between the minimum and maximum", () => {
    const average = (ModTmpMin, ModTmpMax) =>
      scaled(803, { ModTmpAvg: -1, ModTmpMin, ModTmpMax }, { ModTmp_SF: 0 }).ModTmpAvg;
    expect([average(-3, 2), average(20, 25), average(-32768, -32768), average()]).toEqual([
      -1,
      null,
      null,
      null,
    ]);
  });
});

test("enums and bits get the standard's names", () => {
  const { fixed } = namedValues(one(802, { ChaSt: 4, State: 77, Evt1: 0b110, Evt2: 2 ** 30, EvtVnd1: 0 }))
    .models[0];
  expect(fixed).toEqual({
    ChaSt: "CHARGING",
    State: 77,
    Evt1: ["OVER_TEMP_ALARM", "OVER_TEMP_WARNING"],
    Evt2: ["BIT_30"],
    EvtVnd1: [],
  });
});

describe("a document from another producer", () => {
  test("takes the caller's scale factors only where it has none", () => {
    const reported = {
      models: { 0: { id: 802, fixed: { SoC: 489, V: 495 } } },
      sf: { 0: { V_SF: -1 } },
      ts: 1,
    };
    const document = parseDocument(reported, { 802: { SoC_SF: -1, V_SF: 3 } });
    expect(scaledValues(document).models[0].fixed).toEqual({ SoC: 48.9, V: 49.5 });
  });

  test("loses only its junk points and emptied models", () => {
    const reported = { 0: { id: 802, fixed: { SoC: 489, V: [1], A: null, W: {} } }, 1: {}, state: "on" };
    expect(parseDocument(reported)).toEqual({ models: { 0: { id: 802, fixed: { SoC: 489 } } }, sf: {} });
  });

  test("may name a point __proto__ or state", () => {
    const reported = JSON.parse('{"0":{"id":802,"fixed":{"__proto__":1,"state":3,"constructor":2}}}');
    const { fixed } = namedValues(parseDocument(reported)).models[0];
    expect(JSON.stringify(fixed)).toBe('{"__proto__":null,"state":null,"constructor":null}');
  });

  test.each([
    ["null", /reported must be an object/],
    ['{"ts":1}', /no models/],
    ['{"models":[{"id":802}]}', /models must be an object, not an array/],
    ['{"models":{"__proto__":{"id":802}}}', /keys of models/],
    ['{"models":{"0":{"fixed":{"SoC":1}}}}', /models.0.id/],
    ['{"models":{"0":{"id":805,"repeating":[{}]}}}', /models.0.repeating must be/],
    ['{"models":{},"sf":{"0":5}}', /sf.0 must be/],
  ])("is refused when it is %s", (json, reason) => {
    expect(() => parseDocument(JSON.parse(json))).toThrow(reason);
  });

  test("is either read or refused by name, whatever it holds", () => {
    const model = fc.record(
      { id: fc.constantFrom(1, 705, 802, 805, -1), fixed: fc.jsonValue(), repeating: fc.jsonValue() },
      { requiredKeys: ["id"] },
    );
    const property = fc.property(fc.oneof(fc.jsonValue(), fc.record({ 0: model })), (reported) => {
      let outcome = "read";
      try {
        namedValues(parseDocument(reported));
      } catch (error) {
        outcome = error.code;
      }
      expect(["read", "SHADOW_MALFORMED"]).toContain(outcome);
    });
    fc.assert(property, { numRuns: 300 });
  });
});
