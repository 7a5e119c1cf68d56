import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { checkWritable } from "../../../device/doctor/writable.js";
import { loadConfig } from "../../../device/config/load.js";
import { configJsonSchema } from "../../../device/config/schema.js";
import { checkValue, modelsToCheck } from "../../../device/control/checks.js";
import { meaningOf } from "../../../device/control/limits/meaning.js";
import { createDevice } from "../../../local/simulator/index.js";
import { standardCatalogue, standardModelIds } from "../../../shadow-sunspec/catalogue/catalogue.js";
import { resolvePoint } from "../../../shadow-sunspec/values/point-name.js";
import { toRaw } from "../../../shadow-sunspec/values/unscale.js";
import { scratchFolder } from "../../support/processes.js";
import { BATTERY, CONTROLS, sourceOf, STORAGE } from "./devices.js";

const NAMEPLATE = [
  120,
  { WRtg: 800, VARtg: 9000, VArRtgQ1: 3000, PFRtgQ1: -85 },
  { WRtg_SF: 1, VARtg_SF: 0, VArRtg_SF: 0, PFRtg_SF: -2 },
];
const SETTINGS = [121, { WMax: 4000, VRef: 230 }, { WMax_SF: 0, VRef_SF: 0, VAMax_SF: 0, ECPNomHz_SF: 0 }];
const LIMITER = [123, {}, { OutPFSet_SF: -2 }];
const CAPACITY = [
  702,
  { WMaxRtg: 0, VarMaxInjRtg: 4400, VarMaxAbsRtg: 2000, VMaxRtg: 264, VMinRtg: 211, AMaxRtg: 32 },
  { W_SF: 0, Var_SF: 0, V_SF: 0, A_SF: 0, PF_SF: -2 },
];
const ENERGY = [713, { WHRtg: 18_000 }, { WH_SF: 0 }];
const SERVICE = [703, {}, { V_SF: 0, Hz_SF: 0 }];

/** Why the value, in real units, is refused. As in the agent, only the models that it asks for are read. */
function refusal(models, point, real, { allowance = {}, config = {}, unreadable, held } = {}) {
  const simulated = createDevice(sourceOf(...models));
  const { map } = simulated;
  const device = simulated.document();
  const path = resolvePoint(device, point);
  const slot = map.models[path.key].slots.find(({ name }) => name === path.name);
  const command = { path, value: toRaw(slot, real, device.sf[path.key]) };
  const read = modelsToCheck(map, command, slot).map((key) => {
    const model = device.models[key];
    return [key, model.id === unreadable ? { id: model.id } : model];
  });
  const document = { models: Object.fromEntries(read), sf: device.sf };
  return checkValue(command, slot, { map, document }, allowance, config, held);
}

test.each([
  ["124.WChaMax", 5000, 65_000, "65000 W is more than 5000 W (802.WChaRteMax)", [BATTERY, STORAGE]],
  ["124.WChaMax", 10_000, 10_001, "802.WChaRteMax", [BATTERY, BATTERY, STORAGE]],
  ["124.StorCtl_Mod", 3, 4, "bit 2 is not defined", [STORAGE]],
  ["124.OutWRte", -100, -101, "-101 % is less than -100 %", [STORAGE]],
  ["704.WSet", -5000, -5001, "802.WChaRteMax", [BATTERY, NAMEPLATE, CONTROLS]],
  ["704.WSet", 8000, 8001, "120.WRtg", [BATTERY, NAMEPLATE, CONTROLS]],
  ["704.WSet", 4000, 4001, "121.WMax", [NAMEPLATE, SETTINGS, CONTROLS]],
  ["704.WSet", 6000, 6001, "802.WDisChaRteMax", [BATTERY, CAPACITY, CONTROLS]],
  ["704.WSetRvrt", 36_000, 65_000, "2 × 713.WHRtg", [ENERGY, CONTROLS]],
  ["704.VarSet", 4400, -2001, "702.VarMaxAbsRtg", [CAPACITY, CONTROLS]],
  ["704.VarSet", -3000, 3001, "120.VArRtgQ1", [NAMEPLATE, CONTROLS]],
  ["704.PFWInj_PF", 1, 2.5, "2.5 is more than 1", [CONTROLS]],
  ["123.OutPFSet", -1, 2.5, "2.5 is more than 1", [LIMITER]],
  ["123.OutPFSet", -0.85, 0.5, "120.PFRtgQ1", [NAMEPLATE, LIMITER]],
  ["702.WOvrExtPF", 0.8, 1.01, "more than 1", [CAPACITY]],
  ["121.WMax", 8000, 8001, "120.WRtg", [NAMEPLATE, SETTINGS]],
  ["121.VAMax", 9000, 9001, "120.VARtg", [NAMEPLATE, SETTINGS]],
  ["121.VRef", 240, 2300, "1.5 × 121.VRef", [SETTINGS]],
  ["121.ECPNomHz", 60, 500, "more than 70 Hz", [SETTINGS]],
  ["702.AMax", 32, 33, "702.AMaxRtg", [CAPACITY]],
  ["702.VMax", 264, 265, "702.VMaxRtg", [CAPACITY]],
  ["702.VMin", 211, 210, "702.VMinRtg", [CAPACITY]],
  ["703.ESVHi", 106, 1060, "more than 200 %", [SERVICE]],
  ["1.DA", 247, 0, "less than 1", []],
])("%s takes %d and refuses %d: %s", (point, good, bad, reason, models) => {
  expect(refusal(models, point, good)).toBeUndefined();
  expect(refusal(models, point, bad)).toContain(reason);
});

test("the config's ratings bound the output, and so does the battery's where there is no PV", () => {
  const models = [BATTERY, NAMEPLATE, CONTROLS];
  expect(refusal(models, "704.WSet", 7000, { config: { ratings: { inverterW: 3000 } } })).toContain(
    "inverterW",
  );
  expect(refusal(models, "704.WSet", 7000, { config: { hasPv: false } })).toContain("802.WDisChaRteMax");
});

test("a range narrows a rating and never widens it, but takes the place of a guess", () => {
  const allowance = { min: -1000, max: 70_000 };
  expect(refusal([NAMEPLATE, CONTROLS], "704.WSet", -1001, { allowance })).toContain("-1000 W (writable)");
  expect(refusal([NAMEPLATE, CONTROLS], "704.WSet", 65_000, { allowance })).toContain("120.WRtg");
  expect(refusal([ENERGY, CONTROLS], "704.WSet", 65_000, { allowance })).toBeUndefined();
});

test("a rating that cannot be read is not taken for no limit", () => {
  const models = [NAMEPLATE, CONTROLS];
  expect(refusal(models, "704.WSet", 100, { unreadable: 120 })).toContain("model 120");
  expect(refusal(models, "704.WSet", 100, { unreadable: 120, allowance: { max: 100 } })).toBeUndefined();
});

test("what a maximum has held widens a guess, but not a rating, and does not stand in for one that is unread", () => {
  const models = [NAMEPLATE, STORAGE];
  expect(refusal(models, "124.WChaMax", 10_240, { held: 10_240 })).toBeUndefined();
  expect(refusal(models, "124.WChaMax", 10_241, { held: 10_240 })).toContain("the most it has held");
  expect(refusal(models, "124.WChaMax", 9000, { held: 500 })).toBeUndefined();
  expect(refusal([BATTERY, STORAGE], "124.WChaMax", 6000, { held: 10_240 })).toContain("802.WChaRteMax");
  expect(refusal(models, "124.WChaMax", 100, { held: 500, unreadable: 120 })).toContain("model 120");
});

test("with no rating, a maximum may rise to a household's, or to the config's max", () => {
  expect(refusal([STORAGE], "124.WChaMax", 15_000, { held: 500 })).toBeUndefined();
  expect(refusal([STORAGE], "124.WChaMax", 65_000, { held: 3300 })).toBe(
    "65000 W is more than 15000 W (it has no rating); if that is meant, give it a max in writable",
  );
  expect(
    refusal([STORAGE], "124.WChaMax", 65_000, { held: 3300, allowance: { max: 65_000 } }),
  ).toBeUndefined();
});

test("every writable point of the standard that has a unit, other than a time or a rate, has a meaning", () => {
  const pointsOf = (group) => [...group.points, ...group.groups.flatMap(pointsOf)];
  const unbounded = standardModelIds
    .filter((id) => id < 64_000)
    .flatMap((id) => pointsOf(standardCatalogue(id)).map((point) => ({ id, point })))
    .filter(({ id, point }) => point.writable && point.units && !meaningOf(id, point))
    .filter(({ point }) => !/Secs|\/|bps|WGra/.test(point.units));
  expect(unbounded).toEqual([]);
});

const TOP = { thing: "garage", endpoint: "localhost", cert: "c", key: "k" };
const configWith = (writable) => ({
  ...TOP,
  devices: [{ name: "battery", modbus: "tcp://localhost", writable }],
});
function load(writable) {
  const file = join(scratchFolder(), "agent.yaml");
  writeFileSync(file, JSON.stringify(configWith(writable)));
  return loadConfig(file);
}

test("`doctor` warns of a power point with neither a range nor a greatest age", () => {
  const writable = [
    "802.SetOp",
    "802.SoCRsvMin",
    "704.WSet",
    { point: "124.OutWRte" },
    { point: "124.WChaMax", max: 3000 },
    { point: "123.WMaxLimPct", maxAgeSeconds: 30 },
  ];
  expect(new Ajv({ allowUnionTypes: true }).validate(configJsonSchema(), configWith(writable))).toBe(true);
  expect(checkWritable(load(writable)).map(({ text }) => text.split(" ")[1])).toEqual([
    "704.WSet",
    "124.OutWRte",
  ]);
});

test.each([
  [{ point: "704.WSet", min: 2, max: 1 }, "min is above max"],
  [{ point: "704.WSet", max: "3 kW" }, "writable[0].max must be a number"],
  [{ point: "704.WSet", maxAgeSecond: 1 }, "Did you mean maxAgeSeconds?"],
  [{ point: "802.SoC", max: 1 }, "read-only"],
  [{ max: 1 }, "point is missing"],
])("the entry %j is refused", (entry, problem) => {
  expect(() => load([entry])).toThrow(problem);
});

test("a ramp rate is no share, so a real inverter's 833 % stands", () => {
  const rate = standardCatalogue(121).points.find(({ name }) => name === "MaxRmpRte");
  expect([rate.units, meaningOf(121, rate)]).toEqual(["% WGra", undefined]);
});
