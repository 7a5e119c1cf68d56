import { expect, test } from "vitest";
import { createDevice } from "../../../../local/simulator/index.js";
import { scaledValues } from "../../../../shadow-sunspec/index.js";
import { eventually, pointOf, requestsOf } from "../sunspec/rig.js";
import { DAY, detailed, DEVICES } from "./families.js";
import { blocksFrom, derOf, float, high, INPUT, low, profiled, text, zeros } from "./rig.js";

const COMMON = "  - { id: 1, points: { Mn: { value: Acme }, SN: { at: 0, type: text, size: 4 } } }";
const SERIAL = { 0: text("A-000001", 4) };
const battery = (points, top = "") => `${top}\nmodels:\n${COMMON}\n  - { id: 802, points: { ${points} } }\n`;
const valuesOf = (document) => scaledValues(document).models;
const idsOf = ({ map }) => map.models.map(({ id }) => id);
const reads = (device) => device.requests.map(({ fn, address, count }) => [fn, address, count]);

async function valueOf(point, rule, registers, top) {
  const { reader } = await profiled(blocksFrom(SERIAL, registers), {
    profile: battery(`${point}: ${rule}`, top),
  });
  return valuesOf((await reader.readAll()).document)[1].fixed[point];
}

const FLAGS = "sign: { positive: [{ at: 11, bit: 2 }], negative: [{ at: 11, bit: 1 }] }";
test.each([
  ["a signed value", "{ at: 10, type: s16 }", { 10: -5 }, -5],
  ["the high word first", "{ at: 10, type: s32 }", { 10: high(-70_000) }, -70_000],
  ["the low word first", "{ at: 10, type: s32, words: low-first }", { 10: low(-70_000) }, -70_000],
  ["words that lie apart", "{ at: 10, nextAt: 12, type: u32 }", { 10: [1, 9, 4464] }, 70_000],
  ["a float", "{ at: 0xA, type: f32, scale: -1 }", { 10: float(216.4) }, -216],
  ["an input register", "{ at: 10, type: u16, function: 4 }", { 10: 1, [INPUT + 10]: 2 }, 2],
  ["a scale, then an offset", "{ at: 10, scale: 0.1, offset: -100 }", { 10: 1250 }, 25],
  ["a high byte", "{ at: 10, type: u16, mask: 0xFF00 }", { 10: 0x4c01 }, 76],
  ["a low byte", "{ at: 10, type: u16, mask: 0xFF, scale: 10 }", { 10: 0x014c }, 760],
  ["the top bit", "{ at: 10, type: u32, mask: 0x80000000 }", { 10: [0x8001, 1] }, 1],
  ["no byte that is a marker", "{ at: 10, type: u16, mask: 0xFF, none: [255] }", { 10: 0x01ff }, null],
  ["a difference", "{ sum: [{ at: 10 }, { at: 11, scale: -1 }] }", { 10: [300, 500] }, -200],
  ["no sum that lacks a term", "{ sum: [{ at: 10 }, { at: 11 }] }", { 10: [300, 0xffff] }, null],
  ["a sign from a flag", `{ at: 10, ${FLAGS} }`, { 10: [300, 2] }, -300],
  ["a flag over the value's own sign", `{ at: 10, type: s16, ${FLAGS} }`, { 10: [-300, 4] }, 300],
  ["no flow that has no direction", `{ at: 10, ${FLAGS} }`, { 10: [300, 0] }, null],
  ["no flow that has both", `{ at: 10, ${FLAGS} }`, { 10: [300, 6] }, null],
  ["0 with no direction", `{ at: 10, ${FLAGS} }`, { 10: [0, 0] }, 0],
  ["no signed type's least", "{ at: 10, type: s32 }", { 10: [0x8000, 0] }, null],
  ["no signed type's largest", "{ at: 10, type: s16 }", { 10: 0x7fff }, null],
  ["no largest float", "{ at: 10, type: f32 }", { 10: [0xff7f, 0xffff] }, null],
  ["no listed marker", "{ at: 10, type: s16, none: [0xFFFF] }", { 10: -1 }, null],
  ["nothing past a bound", "{ at: 10, type: u16, max: 100 }", { 10: 101 }, null],
  [
    "nothing while it is not valid",
    "{ at: 10, type: u16, valid: [{ at: 11, is: [1] }] }",
    { 10: [5, 0] },
    null,
  ],
  ["more than 16 bits hold", "{ at: 10, type: u32 }", { 10: high(250_000) }, 250_000],
  ["no nonsense", "{ at: 10, type: u32 }", { 10: high(2_000_000_000) }, null],
])("a profile gives %s", async (_, rule, registers, expected) => {
  expect(await valueOf("W", rule, registers)).toBe(expected);
});

test("states and alarms take SunSpec's names, and a state that is not listed has none", async () => {
  const profile = battery(`ChaSt: { at: 10, enum: { 1: CHARGING } }, State: { at: 11, enum: { 1: FAULT } },
    Evt1: { sum: [{ at: 12, bits: { 0: OVER_TEMP_ALARM, 5: GROUND_FAULT } }, { at: 13, enum: { 2: UNDER_VOLT_ALARM } }] }`);
  const { reader } = await profiled(blocksFrom(SERIAL, { 10: [1, 7, 0b11, 2] }), { profile });
  const { fixed } = (await reader.readRoutine()).document.models[1];
  expect(fixed).toEqual({ ChaSt: 4, State: 0xffff, Evt1: (1 << 1) | (1 << 11) });
});

test("a state may be held in some bits of a register", async () => {
  const rule = "{ at: 10, mask: 0x0300, enum: { 0: HOLDING, 1: CHARGING, 2: DISCHARGING } }";
  expect(await valueOf("ChaSt", rule, { 10: 0x0e00 })).toBe(3);
});

test("positive is discharge, whatever the make and ChaSt suggest", async () => {
  const profile = battery("W: { at: 10, type: s16 }, ChaSt: { value: CHARGING }").replace("Acme", "Pixii");
  const { reader } = await profiled(blocksFrom(SERIAL, { 10: 500 }), { profile });
  expect(derOf(await reader.readRoutine()).battery.W).toBe(-500);
});

test("a meter's positive is import, whatever its make", async () => {
  const profile = `models:\n${COMMON.replace("Acme", "SolarEdge")}\n  - { id: 201, points: { W: { at: 10, type: s16 } } }`;
  const { reader } = await profiled(blocksFrom(SERIAL, { 10: 500 }), { profile });
  expect(derOf(await reader.readRoutine()).meter.W).toBe(500);
});

test("modules and cells follow their strides and counts, and a routine poll leaves them", async () => {
  const profile = `${battery("SoC: { at: 4 }")}
  - id: 805
    count: 8
    countFrom: { at: 5 }
    stride: 0x100
    repeating:
      count: 16
      countFrom: { at: 0x100 }
      stride: 2
      points: { CellV: { at: 0x101, scale: 0.001 }, CellTmp: { at: 0x140, type: s16, stride: 1 } }`;
  const registers = { 4: [50, 2], 0x100: [2, 3301, 0, 3302], 0x140: [20, -3], 0x200: [1, 3400], 0x240: 25 };
  const { reader, device } = await profiled(blocksFrom(SERIAL, registers), { profile });
  const values = valuesOf((await reader.readAll()).document);
  expect([values[2], values[3]]).toEqual([
    {
      id: 805,
      fixed: { StrIdx: 1, ModIdx: 1, NCell: 2 },
      repeating: { 0: { CellV: 3.301, CellTmp: 20 }, 1: { CellV: 3.302, CellTmp: -3 } },
    },
    { id: 805, fixed: { StrIdx: 1, ModIdx: 2, NCell: 1 }, repeating: { 0: { CellV: 3.4, CellTmp: 25 } } },
  ]);
  device.requests.length = 0;
  await reader.readRoutine();
  expect(reads(device)).toEqual([[3, 4, 1]]);
});

const SPREAD = "W: { at: 10, type: s16 }, V: { at: 30 }, SoC: { at: 60 }, WHRtg: { at: 900, slow: true }";
const SPREAD_REGISTERS = { 10: 100, 30: 50, 60: 70, 900: 5000 };
test.each([
  ["one read where one will do", "", {}, { 10: zeros(60) }, [[3, 10, 51]]],
  [
    "the profile's limit",
    "modbus: { maxRead: 30 }",
    {},
    { 10: zeros(60) },
    [
      [3, 10, 21],
      [3, 60, 1],
    ],
  ],
  [
    "the profile's breaks",
    "modbus: { breaks: [20] }",
    {},
    { 10: zeros(60) },
    [
      [3, 10, 1],
      [3, 30, 31],
    ],
  ],
  [
    "a limit that it learns",
    "",
    { maxRead: 40 },
    { 10: zeros(60) },
    [
      [3, 10, 21],
      [3, 60, 1],
    ],
  ],
  [
    "a hole that it learns",
    "",
    {},
    { 10: zeros(25) },
    [
      [3, 10, 21],
      [3, 60, 1],
    ],
  ],
])("a routine poll keeps to %s", async (_, top, faults, beneath, expected) => {
  const source = blocksFrom(beneath, SERIAL, SPREAD_REGISTERS);
  const { reader, device } = await profiled(source, { profile: battery(SPREAD, top), faults });
  await reader.readRoutine();
  device.requests.length = 0;
  const { document } = await reader.readRoutine();
  expect(reads(device)).toEqual(expected);
  expect(valuesOf(document)[1].fixed).toEqual({ W: 100, V: 50, SoC: 70, WHRtg: 5000 });
});

test("a refused register is left out and said, an optional block is only left out, and both come back", async () => {
  const profile = battery(
    "W: { at: 10, type: s16 }, V: { at: 11 }, SoC: { at: 20 }, SoH: { at: 21 }",
    "optional: [{ at: 20, size: 5 }]",
  );
  const { reader, device, notices, clock } = await profiled(blocksFrom(SERIAL, { 10: 100 }), { profile });
  const read = async () => valuesOf((await reader.readAll()).document)[1].fixed;
  expect(await read()).toEqual({ W: 100, V: null, SoC: null, SoH: null });
  expect(notices).toEqual(["it refuses address 11, so what the profile reads there is left out"]);
  expect(await requestsOf(reader, () => reader.readRoutine())).toBe(1);
  device.swap(blocksFrom(SERIAL, { 10: [100, 50], 20: [70, 99] }));
  clock.ms += 60_000;
  expect(await read()).toEqual({ W: 100, V: 50, SoC: 70, SoH: 99 });
});

test("scans grow apart while they find the same, to ten minutes", async () => {
  const { reader, device, clock } = await profiled(blocksFrom(SERIAL, { 200: 50 }), {
    profile: battery("SoC: { at: 200 }", "sunspec: false"),
  });
  const minutes = [];
  for (; clock.ms <= 35 * 60_000; clock.ms += 60_000) {
    device.requests.length = 0;
    await reader.readAll();
    if (device.requests.some(({ address }) => address === 0)) minutes.push(clock.ms / 60_000);
  }
  expect(minutes).toEqual([0, 1, 3, 7, 15, 25, 35]);
});

test("a device that refuses everything is a failure, and is read again as soon as it answers", async () => {
  const source = blocksFrom(SERIAL, { 10: [100, 50] });
  const { reader, server } = await profiled(source, {
    profile: battery("W: { at: 10, type: s16 }, V: { at: 11 }"),
  });
  const { map } = await reader.readRoutine();
  server.faults.exception = 2;
  await expect(reader.readRoutine()).rejects.toMatchObject({ code: "PROFILE_MISMATCH" });
  await expect(reader.readRoutine()).rejects.toMatchObject({ code: "PROFILE_MISMATCH" });
  delete server.faults.exception;
  const reading = await reader.readRoutine();
  expect([reading.map.id, derOf(reading).battery.V]).toEqual([map.id, 50]);
});

const VARIANTS = `models:\n${COMMON}
variants:
  - { name: low, when: [{ at: 4, is: [5] }], models: [{ id: 802, points: { W: { at: 10, type: s16 } } }] }
  - { name: high, when: [{ at: 4, is: [6] }], models: [{ id: 802, points: { W: { at: 10, type: s16, scale: 10 } } }] }`;

test("a variant is chosen again after a break, and an unknown one is refused", async () => {
  const unit = (kind) => blocksFrom(SERIAL, { 4: kind, 10: 7 });
  const { reader, device, server } = await profiled(unit(5), { profile: VARIANTS });
  const power = async () => derOf(await reader.readRoutine()).battery.W;
  async function replace(kind) {
    server.faults.hangUp = true;
    await expect(power()).rejects.toThrow();
    device.swap(unit(kind));
    delete server.faults.hangUp;
  }
  expect(await power()).toBe(-7);
  await replace(6);
  expect(await eventually(power)).toBe(-70);
  await replace(9);
  await expect
    .poll(() => power().catch(({ message }) => message))
    .toMatch(/none of its variants, for address 4 holds 9/);
});

test("a named profile that the device does not confirm is used, with a doubt", async () => {
  const profile = battery(
    "W: { at: 10, type: s16 }",
    "identify: [{ at: 0, type: text, size: 4, like: [B?0] }]",
  );
  const { reader } = await profiled(blocksFrom(SERIAL, { 10: 1 }), { profile });
  expect((await reader.readRoutine()).map.oddities).toEqual([
    expect.stringMatching(/may not be this device's: address 0/),
  ]);
});

test.each(["tcp", "rtu+tcp"])(
  "a device that ignores unknown addresses is searched for SunSpec once, over %s",
  async (framing) => {
    const options = { faults: { silentRefusal: true }, framing, settings: "timeoutMs=150" };
    const profile = battery("W: { at: 10, type: s16, function: 4 }").replace("at: 0,", "at: 100,");
    const { reader, device } = await profiled(blocksFrom({ 100: text("A", 4), [INPUT + 10]: 5 }), {
      profile,
      ...options,
    });
    expect(derOf(await eventually(() => reader.readRoutine())).battery.W).toBe(-5);
    device.requests.length = 0;
    await eventually(() => reader.readAll());
    expect(device.requests.filter(({ address }) => address >= 4096)).toEqual([]);
  },
);

const chainOf = (preset) => {
  const { map } = createDevice(preset);
  return { [map.base]: [...map.image] };
};

test("a profile's models follow a chain without repeating it, and only the chain can be written", async () => {
  const profile = `${battery("W: { at: 10, type: s16 }, SetOp: { value: CONNECT }")}  - { id: 201, points: { W: { at: 11, type: s16 } } }`;
  const source = blocksFrom(chainOf("evault"), SERIAL, { 10: [1, 640] });
  const plain = await (await profiled(source, { profile: "none" })).reader.readAll();
  const { reader, device } = await profiled(source, { profile });
  const reading = await reader.readAll();
  expect(idsOf(reading)).toEqual([...idsOf(plain), 1, 201]);
  expect(reading.document.models).toMatchObject(plain.document.models);
  expect(derOf(reading)).toMatchObject({ battery: derOf(plain).battery, meter: { W: 640 } });
  await reader.write(...pointOf(reading.map, 802, "SetOp"), 2);
  await expect(reader.write(...pointOf(reading.map, 201, "W"), 2)).rejects.toMatchObject({
    code: "POINT_READ_ONLY",
  });
  expect(device.writes).toMatchObject([{ point: "802.SetOp", value: 2 }]);
});

test("a built-in profile follows a chain too, whose inverter is then a hybrid", async () => {
  const chain = chainOf("solar");
  const source = blocksFrom(chain, ...DEVICES["Sungrow without signs"].registers(detailed(DAY, 400)));
  const plain = await (await profiled(source, { profile: "none" })).reader.readAll();
  const reading = await (await profiled(source, { profile: "sungrow" })).reader.readAll();
  expect(idsOf(reading)).toEqual([...idsOf(plain), 1, 802, 803]);
  expect(derOf(reading)).toMatchObject({ battery: { W: DAY.battery }, meter: derOf(plain).meter });
  // The chain calls itself PV alone, and lists no inputs. Its output includes the profile's battery.
  expect(derOf(reading).pv).toBeUndefined();
});

test("none of a profile's points is writable", async () => {
  const { reader } = await profiled(blocksFrom(SERIAL, { 10: 10 }), {
    profile: battery("SoCRsvMin: { at: 10 }"),
  });
  const { map } = await reader.readAll();
  expect(map.models.flatMap(({ slots }) => slots).filter(({ point }) => point.writable)).toEqual([]);
});

const GOODWE = { 35000: zeros(33), 35003: text("9010KETU000W0000", 8), 35100: zeros(125), 35184: 2 };

test("a device with no SunSpec is recognised, until another takes its place", async () => {
  const { reader, device, server } = await profiled(blocksFrom(GOODWE));
  expect((await reader.readRoutine()).map.profile).toBe("goodwe");
  device.swap("evault");
  const reading = await eventually(() => reader.readRoutine());
  expect([reading.map.profile, idsOf(reading)[1]]).toEqual([undefined, 802]);
  expect(server.stats.connections).toBe(1);
});

test.each([
  ["profile=none", GOODWE, "none"],
  ["a device that no profile is sure of", { ...GOODWE, 35003: text("9010KXYZ000W0000", 8) }, undefined],
])("%s stays SunSpec's failure", async (_, registers, profile) => {
  const { reader } = await profiled(blocksFrom(registers), { profile });
  await expect(reader.readRoutine()).rejects.toMatchObject({ code: "SUNSPEC_NOT_FOUND" });
});

test.each([
  ["refuses", {}, ""],
  ["ignores", { silentRefusal: true }, "timeoutMs=150"],
])(
  "a SolarEdge that %s the battery's registers is read as it was, at no cost to a poll",
  async (_, faults, settings) => {
    const source = blocksFrom(chainOf("hybrid"), { 40004: text("SolarEdge", 16) });
    const plain = (await profiled(source, { profile: "none" })).reader;
    const { reader, device } = await profiled(source, { faults, settings });
    const { map } = await eventually(() => reader.readRoutine());
    expect([map.id, map.profile]).toEqual([(await plain.readRoutine()).map.id, undefined]);
    device.requests.length = 0;
    await eventually(() => reader.readRoutine());
    expect(device.requests.filter(({ address }) => address >= 0xe100)).toEqual([]);
  },
);
