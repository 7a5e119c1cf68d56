import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import { decodeRegisters, encodeRegisters, standardModelIds } from "../../shadow-sunspec/index.js";
import { randomBelow, shapeOf } from "./devices.js";

const MARKER = [0x5375, 0x6e53];
const END = [0xffff, 0];

describe("point types", () => {
  test.each([
    ["int16", [0xfffe], -2],
    ["uint16", [0xfffe], 65534],
    ["int32", [0xffff, 0xfad1], -1327],
    ["acc32", [0xffff, 0xfad1], 4294965969],
    ["bitfield32", [0x8000, 1], 2147483649],
    ["int64", [0xffff, 0xffff, 0xffff, 0xffff], -1],
    ["acc64", [0x001f, 0xffff, 0xffff, 0xffff], 9007199254740991],
    ["acc64", [0x0020, 0, 0, 1], "9007199254740993"],
    ["int64", [0x8000, 0, 0, 0], "-9223372036854775808"],
    ["float32", [0x4243, 0x999a], 48.9],
    ["float32", [0x7fc0, 0], "NaN"],
    ["float64", [0x3ff8, 0, 0, 0], 1.5],
    ["string", [0x6556, 0x6100], "eVa"],
    ["string", [0xc3a9, 0x2121], "é!!"],
    ["string", [0, 0], 0],
    ["string", [0x0080, 0], ""],
    ["ipaddr", [0xc000, 0x020a], 3221225994],
    ["eui48", [0, 0x0a1b, 0x2c3d, 0x4e5f], "0A:1B:2C:3D:4E:5F"],
    ["ipv6addr", [0x2001, 0xdb8, 0, 0, 0, 0, 0, 1], "2001:0DB8:0000:0000:0000:0000:0000:0001"],
  ])("%s %j is %j", (type, registers, value) => {
    expect(pointTypes[type].decode(registers, 0, registers.length)).toBe(value);
    expect(pointTypes[type].encode(value, registers.length)).toEqual(registers);
  });

  test.each([
    ["float32", [0x7f80, 0], "NaN"],
    ["float32", [0x8000, 0], 0],
    ["string", [0x4120, 0x0042], "A"],
    ["string", [0x41ff, 0x2020], "A\uFFFD"],
  ])("%s %j is tidied to %j", (type, registers, value) => {
    expect(pointTypes[type].decode(registers, 0, registers.length)).toBe(value);
  });

  const register = fc.oneof(fc.nat(0xffff), fc.constantFrom(0, 1, 0x0101, 0x2020, 0x7fff, 0x8000, 0xffff));
  test.each(Object.keys(pointTypes))("any %s survives JSON and encoding, within its widest", (type) => {
    const { decode, encode, holds, widest, size = 6 } = pointTypes[type];
    const property = fc.property(fc.array(register, { minLength: size, maxLength: size }), (registers) => {
      const value = decode(registers, 0, size);
      const json = JSON.stringify(value);
      expect(holds(value, size)).toBe(true);
      expect(Buffer.byteLength(json)).toBeLessThanOrEqual(widest(size));
      expect(decode(encode(JSON.parse(json), size), 0, size)).toBe(value);
    });
    fc.assert(property, { numRuns: 200 });
  });
});

/** Random registers, but in the one form of each value that decoding keeps. */
function randomPoint({ type, size }, below) {
  const random = (register) => Array.from({ length: size }, (_, at) => register(at));
  if (type === "pad") return [0x8000];
  if (type === "string") return random(() => (65 + below(26)) * 256 + 97 + below(26));
  if (type === "eui48") return random((at) => (at === 0 ? 0 : below(0x10000)));
  return random((at) => (at === 0 && type.startsWith("float") ? 1 + below(0x7f00) : below(0x10000)));
}

test("registers → document → registers, for every official model", () => {
  const below = randomBelow(802);
  for (const id of standardModelIds) {
    for (const [repeats, nested] of [
      [0, 0],
      [1, 1],
      [3, 2],
    ]) {
      const { slots, counts } = shapeOf({ id, repeats, nested });
      const body = slots.flatMap(({ point, name, repeat }) =>
        repeat === undefined && counts.has(name) ? [counts.get(name)] : randomPoint(point, below),
      );
      const registers = [...MARKER, id, body.length, ...body, ...END];
      const document = JSON.parse(JSON.stringify(decodeRegisters(registers)));
      expect(encodeRegisters(document).join(), `model ${id} with ${repeats} repeats`).toBe(registers.join());
    }
  }
});

describe("a map", () => {
  test("has no header, pad or scale factor in its models", () => {
    const { models, sf } = decodeRegisters(
      encodeRegisters({
        models: { 0: { id: 1 }, 1: { id: 802, fixed: { SoC: 489 } } },
        sf: { 1: { SoC_SF: -1 } },
      }),
    );
    expect(models[0]).toStrictEqual({ id: 1, fixed: { Mn: 0, Md: 0, Opt: 0, Vr: 0, SN: 0, DA: 65535 } });
    expect(models[1].fixed).toMatchObject({ SoC: 489, A: -32768, Evt1: 4294967295 });
    expect(Object.keys(models[1].fixed).filter((name) => name.endsWith("_SF"))).toEqual([]);
    expect(sf).toEqual({ 1: expect.objectContaining({ SoC_SF: -1, W_SF: -32768 }) });
  });

  test("flattens nested groups into point names", () => {
    const curve = { id: 705, fixed: { NPt: 2, NCrv: 1 }, repeating: { 0: { Pt_1_V: 1030 } } };
    const { models } = decodeRegisters(encodeRegisters({ models: { 0: curve } }));
    expect(models[0].repeating[0]).toMatchObject({ Pt_0_V: 65535, Pt_1_V: 1030 });
  });

  test("keeps only the id of a model that is unknown or cut short", () => {
    const { models } = decodeRegisters([...MARKER, 64999, 1, 7, 802, 62, 1, 2, 3]);
    expect(models).toStrictEqual({ 0: { id: 64999 }, 1: { id: 802 } });
  });

  test("must start with the marker", () => {
    expect(() => decodeRegisters([1, 66])).toThrow(/^SUNSPEC_NOT_FOUND/);
  });

  test.each([
    [{ id: 802, fixed: { SoC: 48.9 } }, /802.SoC is a uint16/],
    [{ id: 802, fixed: { SoC: -1 } }, /802.SoC is a uint16/],
    [{ id: 1, fixed: { Vr: "x".repeat(17) } }, /1.Vr is a string/],
    [{ id: 805, repeating: { 60000: {} } }, /more repeats/],
    [{ id: 802, fixed: { Soc: 489 } }, /no point Soc/],
    [{ id: 805, repeating: { 0: { NCell: 1 } } }, /no point NCell/],
  ])("is not encoded from %j", (model, reason) => {
    expect(() => encodeRegisters({ models: { 0: model } })).toThrow(reason);
  });
});
