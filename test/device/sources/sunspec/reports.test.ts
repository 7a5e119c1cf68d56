/** Devices rebuilt after public reports. Numbers are made up where a report has none. */
import { describe, expect, it } from "vitest";
import { createDevice } from "../../../../local/simulator/index.js";
import { encodeModel, MARKER } from "../../../../shadow-sunspec/codec/codec.js";
import { standardCatalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { placePoints } from "../../../../shadow-sunspec/catalogue/layout.js";
import { scaledValues } from "../../../../shadow-sunspec/values/values.js";
import { corpusJson, describeWithCorpus } from "../../../support/corpus.js";
import { values } from "../../../telemetry/devices.js";
import { blocksOf, eventually, HASTY, requestsOf, rig } from "./rig.js";

const model = (id, fixed, sf?, repeating?) => encodeModel({ model: { id, fixed, repeating }, sf });
const mapOf = (Mn, ...models) => blocksOf([...MARKER, ...model(1, { Mn }), ...models.flat(), 0xffff, 0]);
const telemetry = ({ document }) => values({ ...document, ts: 1, readMs: 1 });
const floatsOf = (id) =>
  placePoints(standardCatalogue(id), 0, () => 0).filter(({ point }) => point.type === "float32");
const zeros = (id) => Object.fromEntries(floatsOf(id).map(({ name }) => [name, 0]));

function swapped(registers) {
  const copy = [...registers];
  for (const { offset } of floatsOf(registers[0]))
    copy.splice(offset + 2, 2, copy[offset + 3], copy[offset + 2]);
  return copy;
}

async function read(...models) {
  const { reader, notices } = await rig(mapOf("Acme", ...models));
  const reading = await reader.readAll();
  return { ...reading, ...telemetry(reading), notices };
}

describe("floats with swapped words (volkszaehler/mbmd 168)", () => {
  const day = { W: 940, PhVphA: 228.6, Hz: 49.99, WH: 2780553, TmpCab: 28.8 };
  /** With its words swapped this is 16.0, which could be a total too. */
  const EITHER_WAY = 2781280;

  it.each([
    ["by day", 113, day],
    ["by day, with zeros for what it lacks", 113, { ...zeros(113), ...day }],
    ["at night", 111, { W: 0, WH: 2780553 }],
    ["of a meter", 213, { ...zeros(213), W: -1234.5, Hz: 50.01, PhVphA: 231.2, TotWhImp: 912345 }],
  ])("puts them right %s, and leaves sound ones alone", async (_, id, points) => {
    const [sound, odd] = [await read(model(id, points)), await read(swapped(model(id, points)))];
    expect(sound.document.models[1].fixed).toMatchObject(points);
    expect(odd.document).toEqual(sound.document);
    expect([sound.notices, odd.notices]).toEqual([[], [expect.stringContaining("swapped back")]]);
  });

  it("goes by the integer model where a lone total is all there is, whichever comes first", async () => {
    const float = swapped(model(113, { ...zeros(113), WH: EITHER_WAY }));
    const whole = model(103, { W: 0, WH: EITHER_WAY }, { W_SF: 0, WH_SF: 0 });
    for (const { pv } of [await read(float, whole), await read(whole, float)])
      expect(pv).toEqual(expect.objectContaining({ W: 0, total_generation_Wh: EITHER_WAY }));
  });

  it("leaves out what could be either, with a note", async () => {
    const { document, notices } = await read(swapped(model(113, { ...zeros(113), WH: EITHER_WAY })));
    expect(document.models[1].fixed).toMatchObject({ W: 0, WH: "NaN" });
    expect(notices).toEqual([expect.stringContaining("cannot be told")]);
  });

  it("keeps the day's order through the night and a rescan, and follows a change of the setting", async () => {
    const { reader, device, clock } = await rig(mapOf("KOSTAL", swapped(model(113, day))));
    await reader.readRoutine();
    device.swap(mapOf("KOSTAL", swapped(model(113, { ...zeros(113), WH: EITHER_WAY }))));
    clock.ms += 3_600_000;
    expect((await reader.readAll()).document.models[1].fixed.WH).toBe(EITHER_WAY);
    device.swap(mapOf("KOSTAL", model(113, day)));
    expect((await reader.readRoutine()).document.models[1].fixed).toMatchObject(day);
  });

  it("names no alarm whose bit may have moved", async () => {
    const { document } = await read(swapped(model(113, { ...day, Evt1: 0x10000, Evt2: 0 })));
    expect(document.models[1].fixed).toMatchObject({ Evt1: 0xffffffff, Evt2: 0 });
  });
});

describeWithCorpus("KOSTAL's 113 beside a sound 103 (Tinkerforge/esp32-firmware 5c7fe0185)", () => {
  it("gives the same from both", async () => {
    const reading = await (await rig(corpusJson("field/dumps/kostal-swapped-floats.json"))).reader.readAll();
    expect(telemetry(reading).pv).toMatchObject({ W: -940, heatsink_C: 28.8 });
    expect(reading.document.models[2].fixed).toMatchObject({ W: 940, TmpCab: 28.8, PhVphA: 219.8 });
  });
});

describe("SMA's models 3 and 6, whose lengths are refused (Tinkerforge/esp32-firmware fa343fb16)", () => {
  const faults = { hiddenModels: true };

  it("reads the models after them, at no cost to a poll, and replays them from a dump", async () => {
    const { reader, device } = await rig("evault", { faults });
    const { document, map } = await reader.readAll();
    const [common, ...rest] = Object.values(device.document().models);
    expect(Object.values(document.models)).toEqual([common, { id: 3 }, { id: 6 }, ...rest]);
    expect(map.untrusted).toBeUndefined();
    const plain = (await rig("evault")).reader;
    await plain.readAll();
    expect(await requestsOf(reader, () => reader.readRoutine())).toBe(
      await requestsOf(plain, () => plain.readRoutine()),
    );

    const replay = await (await rig(await reader.readDump({ keepSerials: true }))).reader.readAll();
    expect([replay.document, replay.map.id]).toEqual([document, map.id]);
  });

  it("does not guess a length that leads to no model", async () => {
    const blocks = [
      { address: 40000, registers: [...MARKER, ...model(1, { Mn: "SMA" }), 3] },
      { address: 40130, registers: [2300, 2301, 2302] },
    ];
    const { map } = await (await rig({ blocks })).reader.readAll();
    expect([map.models.length, map.untrusted]).toEqual([1, expect.stringContaining("length of model 3")]);
  });
});

describe("other reports", () => {
  it("scans a device that ignores reads past its map (WillCodeForCats/solaredge-modbus-multi 394)", async () => {
    const { reader } = await rig("evault", {
      faults: { noEndMarker: true, silentRefusal: true },
      settings: HASTY,
    });
    expect((await eventually(() => reader.readAll())).document).toEqual(createDevice("evault").document());
  });

  it("shows no negative line voltage for a WattNode (Tinkerforge/esp32-firmware, meter_sun_spec.cpp)", async () => {
    const volts = { PhVphA: 23010, PPV: 40000 - 0x10000, PhVphAB: 40000 - 0x10000, PhVphBC: 20800 };
    const { reader } = await rig(mapOf("WattNode", model(203, { ...volts, W: -500 }, { V_SF: -2, W_SF: 0 })));
    const { fixed } = scaledValues((await reader.readAll()).document).models[1];
    expect(fixed).toMatchObject({ PhVphA: 230.1, PPV: null, PhVphAB: null, PhVphBC: 208, W: -500 });
  });

  it("invents no phases in a SolarEdge's 701 (Tinkerforge/esp32-firmware, meter_sun_spec.cpp)", async () => {
    const { reader } = await rig(
      mapOf("SolarEdge ", model(701, { AL1: 125, AL2: -1, PFL2: -1 }, { A_SF: -1, PF_SF: -2 })),
    );
    const { fixed } = scaledValues((await reader.readAll()).document).models[1];
    expect(fixed).toMatchObject({ AL1: 12.5, AL2: null, PFL2: null });
  });

  it("counts a SolarEdge with 701 where a meter would be once (WillCodeForCats/solaredge-modbus-multi 768)", async () => {
    const both = [103, 701].map((id) => model(id, { W: 2100 }, { W_SF: 0 }));
    const { pv, meter } = telemetry(await (await rig(mapOf("SolarEdge ", ...both))).reader.readAll());
    expect([pv.W, meter]).toEqual([-2100, undefined]);
  });

  it("reads all twelve strings of a 160 that is longer than a read (nielsbasjes/energy 307)", async () => {
    const strings = Array.from({ length: 12 }, (_, at) => ({ ID: at + 1, DCW: 1000 + at, DCEvt: 0 }));
    const { document, pv } = await read(model(160, { N: 12 }, { DCW_SF: 0 }, { ...strings }));
    expect(Object.values(document.models[1].repeating)).toMatchObject(strings);
    expect(pv.W).toBe(-12066);
  });
});
