import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Checker, NO_CRC } from "../../../../device/sources/p1/checker.js";
import { MAX_TELEGRAM_BYTES } from "../../../../device/sources/p1/framer.js";
import { MeterModels } from "../../../../device/sources/p1/models.js";
import { parseTelegram } from "../../../../device/sources/p1/telegram.js";
import { SimulatedMeter } from "../../../../local/p1/meter.js";
import { body, hear, modern, OLD, readings, signed, withParity } from "./telegrams.js";

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 13, numRuns: 150 });

const meters = fc.tuple(fc.nat(), fc.nat(240)).map(([seed, seconds]) => {
  const meter = new SimulatedMeter(seed);
  meter.advance(seconds);
  return meter;
});
const valuesOf = ({ W, phases, importWh }) => ({
  W,
  WphA: phases[0].W + 0,
  PhVphC: phases[2].V,
  TotWhImp: importWh[0] + Math.floor(importWh[1]),
});
function* flips(bytes) {
  for (let bit = 0; bit < bytes.length * 8; bit++)
    yield Buffer.from(bytes).map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
}
const OLD_VALUES = { W: -1250, TotWhImp: 150_000, TotWhExp: 9000 };

describe("whatever the line does", () => {
  test("any chunking and any noise between telegrams give the same readings", () => {
    const sent = fc.array(fc.tuple(fc.uint8Array({ maxLength: 300, size: "max" }), meters), { maxLength: 4 });
    holds(sent, fc.array(fc.nat(4000)), (pairs, cuts) => {
      const stream = Buffer.concat(pairs.flatMap(([noise, meter]) => [noise, meter.telegram()]));
      const edges = [0, ...cuts.sort((a, b) => a - b)];
      const chunks = edges.map((from, at) => stream.subarray(from, edges[at + 1]));
      expect(readings(chunks)).toMatchObject(pairs.map(([, meter]) => valuesOf(meter)));
    });
  });

  test("noise, loss or a cut inside a telegram gives no other reading, and spares the next", () => {
    holds(meters, fc.nat(500), fc.nat(600), fc.uint8Array(), (meter, at, lost, noise) => {
      const good = meter.telegram();
      const heard = readings([good.subarray(0, at), noise, good.subarray(at + lost), modern("07.000")]);
      expect(heard.pop().W).toBe(7000);
      for (const values of heard) expect(values).toMatchObject(valuesOf(meter));
    });
  });

  test.each([
    ["a CRC", new SimulatedMeter().telegram()],
    ["parity bits and no CRC", withParity(OLD)],
  ])("no single flipped bit changes a reading of a telegram with %s", (_, bytes) => {
    const [truth] = readings([bytes]);
    const heard = [...flips(bytes)].flatMap((flipped) => readings([flipped]));
    expect(new Set([truth, ...heard].map((values) => JSON.stringify(values))).size).toBe(1);
    expect(truth.W).toBeTypeOf("number");
  });

  test("no dropped character changes a reading of an old meter", () => {
    for (let at = 0; at < OLD.length; at++)
      for (const values of readings([OLD.slice(0, at) + OLD.slice(at + 1)]))
        expect(values).toEqual(OLD_VALUES);
  });

  test("a telegram past the limit is dropped, and one with a full text message is not", () => {
    const long = (length) => signed(body("1-0:1.7.0(1*W)", `0-0:96.13.0(${"\xff".repeat(length)})`));
    expect(hear([long(MAX_TELEGRAM_BYTES), "x".repeat(100_000), long(2048)])).toEqual([
      "it is over 16384 bytes long",
      { W: 1 },
    ]);
  });

  test.each([0, 1])("parity bits (odd: %i) are taken off", (odd) => {
    expect(hear([withParity(OLD, odd), withParity(modern("01.000"), odd)])).toMatchObject([
      OLD_VALUES,
      { W: 1000 },
    ]);
  });
});

describe("a missing CRC", () => {
  const stripped = (bytes) => bytes.toString().replace(/!.*/, "!");

  test("is damage in a telegram with a version, unless the source says otherwise", () => {
    expect(hear([stripped(modern("01.000"))])).toEqual([NO_CRC]);
    expect(hear([stripped(modern("01.000"))], new Checker(true))).toMatchObject([{ W: 1000 }]);
  });

  test("is damage once the meter has sent one", () => {
    expect(hear([signed(OLD.trim()), OLD], new Checker(true))).toEqual([OLD_VALUES, NO_CRC]);
  });

  test.each([
    ["(00120", "(90120"],
    ["(00120", "(00020"],
    ["(4142)", "(4143)"],
  ])("makes a change from %s to %s wait for the next telegram", (was, now) => {
    const other = OLD.replace(was, now);
    const believed = hear([OLD, other, OLD, other, other]).map((heard) => typeof heard === "object");
    expect(believed).toEqual([true, false, true, false, true]);
  });
});

test("ciphertext is not taken for damaged telegrams, however long it runs", () => {
  const meter = new SimulatedMeter();
  const frames = Array.from({ length: 600 }, () => {
    meter.advance(1);
    return meter.encrypted();
  });
  expect(hear(frames)).toEqual([]);
});

test("a meter with no CRC may give only net powers, as eBZ's do", () => {
  const lines = [
    "1.8.0*255(12.5*kWh)",
    "16.7.0*255(-0300.50*W)",
    "36.7.0*255(0020.00*W)",
    "76.7.0*255(-0320.50*W)",
  ];
  expect(hear([`${body(...lines.map((line) => `1-0:${line}`))}\r\n`])).toEqual([
    { W: -300.5, WphA: 20, WphC: -320.5, TotWhImp: 12_500 },
  ]);
});

test("an id under 0-0:0.0.0 shows a swap, and a serial number in the first line stays here", () => {
  const common = (id) =>
    new MeterModels().readingOf(parseTelegram(`/XMX5TYPE0000${id}\r\n0-0:0.0.0(${id})\r\n!`)).document
      .models[0].fixed;
  expect(common(54_321).Md).toBe("P1 meter XMX5TYPE");
  expect(common(54_321).SN).not.toBe(common(54_322).SN);
});

test.each([
  ["import and export at once", ["1-0:1.7.0(00.328*kW)", "1-0:2.7.0(00.631*kW)"], { W: -303 }],
  ["channel 1", ["1-1:1.7.0(00.100*kW)", "1-1:1.8.0(1.5*kWh)"], { W: 100, TotWhImp: 1500 }],
  ["a signed power", ["1-0:1.7.0*255(-00012.50*W)"], { W: -12.5 }],
  ["words and Latin-1", ["0-0:96.14.0(TARIFF 1)", "0-1:24.2.1(1*m\xb3)", "1-0:1.7.0(5*W)"], { W: 5 }],
  ["a number with no unit", ["1-0:1.7.0(1*kW)", "1-0:2.7.0(2)", "1-0:1.8.1(1*kWh)", "1-0:1.8.2(ON)"], {}],
  [
    "kilovolts, and kilohertz with no fraction of a hertz",
    ["1-0:32.7.0(0.231*kV)", "1-0:14.7.0(0.049*kHz)"],
    { PhVphA: 231 },
  ],
  [
    "one phase's current beside only the whole power",
    ["1-0:1.7.0(0*W)", "1-0:2.7.0(1800*W)", "1-0:31.7.0(008*A)"],
    { W: -1800, AphA: -8 },
  ],
  ["a gas meter's channel", ["0-1:1.7.0(1*kW)"], {}],
])("%s", (_, lines, values) => {
  expect(hear([signed(body(...lines)), "\0"])).toEqual([values]);
});
