import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { BUILT_IN_PROFILES } from "../../../../device/sources/modbus/settings.js";
import { fits, identifiable } from "../../../../device/sources/profile/identify.js";
import { profileJsonSchema } from "../../../../device/sources/profile/schema.js";
import { scaledValues } from "../../../../shadow-sunspec/index.js";
import { corpusFiles, corpusJson, describeWithCorpus } from "../../../support/corpus.js";
import { requestsOf } from "../sunspec/rig.js";
import { BARE, DAY, detailed, DEVICES, GENERATED, inputs, NIGHT, REST, SMA_NONE } from "./families.js";
import { blocksFrom, derOf, high, INPUT, profiled, text, zeros } from "./rig.js";

const PROFILES = identifiable();

/** Null is absent. */
function expectedOf(s, { lacks = "" }) {
  const unless = (name, value) => (lacks.split(" ").includes(name) ? null : value);
  const battery = {
    W: s.battery,
    A: unless("A", s.amps),
    V: unless("V", s.volts),
    SoC_nom_fract: 0.64,
    heatsink_C: unless("celsius", 21),
    total_charge_Wh: unless("stored", s.charged),
    total_discharge_Wh: unless("stored", s.discharged),
  };
  const pv = {
    W: 0 - s.sun,
    mppt2_V: unless("mppt", s.pv[1].V),
    mppt2_A: unless("mppt", 0 - s.pv[1].A),
    total_generation_Wh: unless("generated", GENERATED),
  };
  const meter = {
    W: s.grid,
    total_import_Wh: unless("counted", s.imported),
    total_export_Wh: unless("counted", s.exported),
  };
  return {
    battery: s.soc ? battery : null,
    pv: unless("pv", pv),
    // Some devices cannot tell a grid at 0 W from no meter.
    meter: s.mains ? (s.grid ? meter : unless("balance", meter)) : null,
  };
}

/** What `actual` has under the keys of `expected`. */
const picked = (actual, expected) =>
  actual && expected && typeof expected === "object"
    ? Object.fromEntries(Object.keys(expected).map((key) => [key, picked(actual[key], expected[key])]))
    : (actual ?? null);

function open(name, site, changes = {}, options = {}) {
  const { profile, unit, registers, volts = 400 } = DEVICES[name];
  return profiled(blocksFrom(...registers(detailed(site, volts)), changes), { profile, unit, ...options });
}
const readingOf = async (...args) => (await open(...args)).reader.readRoutine();

describe.each(Object.entries(DEVICES))("%s", (name, facts) => {
  test.each([
    ["charges by day", DAY],
    ["discharges by night", NIGHT],
    ["rests", REST],
    ["has no battery and no meter", BARE],
  ])("%s", async (_, site) => {
    const { reader, notices } = await open(name, site);
    const expected = expectedOf(detailed(site, facts.volts ?? 400), facts);
    // With no battery, a SolarEdge is a plain SunSpec inverter, whose AC side is its PV.
    if (facts.profile === "solaredge" && site === BARE) expected.pv = { W: -4140 };
    for (const reading of [await reader.readRoutine(), await reader.readAll()]) {
      const der = derOf(reading);
      expect(picked(der, expected)).toEqual(expected);
      if (facts.profile !== "solaredge" && der.meter?.L2_W !== undefined)
        expect(der.meter.L2_W).toBe(site.grid / 3);
    }
    expect(notices).toEqual([]);
  });

  test("is polled in the fewest requests, and passes no other family's check", async () => {
    const { reader, device } = await open(name, DAY);
    await reader.readRoutine();
    expect(await requestsOf(reader, () => reader.readRoutine())).toBe(facts.requests);
    expect(Math.max(...device.requests.map(({ count }) => count))).toBeLessThanOrEqual(facts.maxRead ?? 125);
    const passed = [];
    for (const profile of PROFILES) if (await fits(reader.unit, profile, "poll")) passed.push(profile.name);
    expect(passed).toEqual(facts.profile === "solaredge" ? [] : [facts.profile]);
  });
});

test.each([0, 1, 0x2020, 0xffff])("a device that reads %i everywhere passes no check", async (word) => {
  const all = Array(40_000).fill(word);
  const { reader } = await profiled(blocksFrom({ 0: all, [INPUT]: all }), { profile: "none" });
  for (const profile of PROFILES)
    expect([profile.name, await fits(reader.unit, profile, "poll")]).toEqual([profile.name, false]);
});

test.each(["SolarEdge", "GoodWe EH", "Huawei"])("%s needs no setting", async (name) => {
  const reading = await readingOf(name, DAY, {}, { profile: undefined });
  expect([reading.map.profile, derOf(reading).battery.W]).toEqual([DEVICES[name].profile, 2000]);
});

test.each([
  ["SMA hybrid", { 30051: zeros(8) }],
  ["GoodWe ET", { 35003: zeros(13) }],
  ["Sungrow without signs", inputs({ 4989: zeros(11) })],
  ["Huawei", { 30000: zeros(25) }],
  ["Deye, low voltage", { 3: zeros(5) }],
  ["Victron", { 800: zeros(6) }],
  ["SolaX", { 0: zeros(7) }],
])("%s is read by its named profile although it does not say what it is", async (name, blank) => {
  expect(derOf(await readingOf(name, DAY, blank))).toMatchObject({ battery: { W: 2000 }, pv: { W: -4200 } });
});

test.each([
  ["Deye, low voltage", { 0: 2 }],
  ["Fox H3", { 30000: zeros(16) }],
  ["Fox H3", { 30000: text("H3-Pro-20.0", 16) }],
])("%s is refused where its map cannot be told: %#", async (name, changes) => {
  await expect(readingOf(name, DAY, changes)).rejects.toMatchObject({ code: "PROFILE_MISMATCH" });
});

test.each(["SolarEdge", "Huawei", "Deye, low voltage"])(
  "%s shows a battery within a minute of a start without it",
  async (name) => {
    const { reader, device, clock } = await open(name, BARE);
    expect(derOf(await reader.readAll()).battery).toBeUndefined();
    device.swap(blocksFrom(...DEVICES[name].registers(detailed(DAY, DEVICES[name].volts ?? 400))));
    clock.ms += 60_000;
    expect(derOf(await reader.readAll()).battery.W).toBe(2000);
  },
);

const ONES = [0xffff, 0xffff];
const LARGEST = [0x7fff, 0xffff];
test.each([
  ["SolarEdge", { 0xe174: [0xffff, 0xff7f] }, { battery: { W: null, SoC_nom_fract: 0.64 }, pv: null }],
  [
    "SMA hybrid",
    { 30843: [SMA_NONE, ONES, ONES, SMA_NONE, ONES].flat(), 31393: Array(12).fill(0xffff) },
    { battery: null },
  ],
  ["SMA hybrid", { 30581: [ONES, ONES].flat(), 30865: [SMA_NONE, SMA_NONE].flat() }, { meter: null }],
  ["SMA hybrid", { 30967: high(500) }, { pv: { W: -4700 } }],
  ["GoodWe ET", { 37003: zeros(6) }, { battery: { W: 2000, SoC_nom_fract: null, heatsink_C: null } }],
  ["GoodWe ET", { 37007: 0 }, { battery: { SoC_nom_fract: 0 } }],
  ["Sungrow without signs", inputs({ 13000: 0x11 }), { battery: { W: null, A: null, V: 400 } }],
  ["Sungrow without signs", inputs({ 13000: 0, 13020: [13, 184] }), { battery: { W: -184, A: -1.3 } }],
  ["Sungrow without signs", inputs({ 13000: 0, 13020: [-13, 184] }), { battery: { W: 184, A: 1.3 } }],
  ["Sungrow without signs", inputs({ 13000: 0, 13020: [0, 20] }), { battery: { W: 0 } }],
  ["Sungrow without signs", inputs({ 13000: 0, 13020: [0xffff, 20] }), { battery: { W: null } }],
  ["Sungrow without signs", inputs({ 13000: 0x2d, 13020: [-13, -184] }), { battery: { W: null } }],
  ["SolarEdge", { 0xe16c: zeros(28) }, { battery: null, pv: null }],
  ["SolarEdge", { 0xe174: zeros(2), 0xe184: zeros(2) }, { battery: { W: 0, SoC_nom_fract: 0 } }],
  ["Fox H3", { 30000: text("STAR-H3-12.0-E", 16) }, { battery: { W: 2000 } }],
  ["Sungrow without signs", inputs({ 13009: LARGEST.toReversed() }), { meter: null }],
  ["Sungrow without signs", inputs({ 13019: Array(6).fill(0xffff) }), { battery: null }],
  ["Sungrow without signs", inputs({ 5035: 500 }), { meter: { Hz: 50 } }],
  ["Sungrow without signs", inputs({ 5035: 5001 }), { meter: { Hz: null } }],
  ["Huawei", { 37101: Array(7).fill(LARGEST).flat() }, { meter: null }],
  ["Huawei", { 37760: zeros(7) }, { battery: { W: null, SoC_nom_fract: null } }],
  ["Deye, low voltage", { 588: 0 }, { battery: { SoC_nom_fract: 0 } }],
  ["Victron", { 843: 0, 821: [0, 0] }, { battery: { SoC_nom_fract: null }, meter: { W: -500, L2_W: null } }],
])("%s tells a value from no value: %#", async (name, changes, expected) => {
  expect(picked(derOf(await readingOf(name, DAY, changes)), expected)).toEqual(expected);
});

const [CHARGING, CONNECTED, BATTERY_FAULT, MPPT, INVERTER_FAULT] = [4, 3, 99, 4, 7];
const [COMMUNICATION_ERROR, OVER_TEMP_ALARM] = [1, 2];
test.each([
  ["SolarEdge", {}, 802, { SoH: 97, WHRtg: 9800, ChaSt: CHARGING, State: CONNECTED }],
  ["SolarEdge", { 0xe186: 5 }, 802, { State: BATTERY_FAULT }],
  [
    "GoodWe ET",
    { 37006: 0x1004 },
    802,
    { SoH: 97, ChaSt: CHARGING, Evt1: COMMUNICATION_ERROR | OVER_TEMP_ALARM },
  ],
  ["GoodWe EH", {}, 101, { W: 2140 }],
  ["Sungrow without signs", inputs({ 5638: 960 }), 802, { SoH: 97, WHRtg: 9600 }],
  ["Huawei", { 37762: 3 }, 802, { WHRtg: 10_000, State: BATTERY_FAULT }],
  ["Deye, one phase", { 59: 4 }, 101, { St: INVERTER_FAULT }],
  ["Deye, high voltage", { 500: 2 }, 103, { St: MPPT }],
  ["Victron", {}, 802, { ChaSt: CHARGING }],
  ["SolaX", {}, 802, { SoH: 97 }],
])("%s gives its states and ratings: %#", async (name, changes, id, expected) => {
  const { document } = await (await open(name, DAY, changes)).reader.readAll();
  const model = Object.values(scaledValues(document).models).find((each) => each.id === id);
  expect(model.fixed).toMatchObject(expected);
});

describeWithCorpus("captures and reports", () => {
  const dumps = corpusFiles("vendors/dumps").map((file) => `vendors/dumps/${file}`);
  test.each([...dumps, "field/dumps/solaredge-storedge-midnight.json"])(
    "%s needs no setting",
    async (file) => {
      const { blocks, unitId, expected, decodedBySource = {} } = corpusJson(file);
      const { reader, notices } = await profiled({ blocks }, { unit: unitId });
      const der = derOf(await reader.readRoutine());
      const at = (path) => path.split(".").reduce((value, key) => value?.[key], der) ?? null;
      expect(Object.fromEntries(Object.keys(expected).map((path) => [path, at(path)]))).toEqual(expected);
      if (decodedBySource.meter_comm_status)
        expect(der.meter.W).toBe(-decodedBySource.meter_active_power_total);
      expect(notices).toEqual([]);
    },
  );
});

test("every built-in file passes the JSON Schema", () => {
  const validate = new Ajv().compile(profileJsonSchema());
  for (const name of BUILT_IN_PROFILES) {
    const file = new URL(`../../../../device/sources/profile/builtin/${name}.yaml`, import.meta.url);
    validate(parse(readFileSync(file, "utf8"), { merge: true, maxAliasCount: -1 }));
    expect([name, validate.errors]).toEqual([name, null]);
  }
});
