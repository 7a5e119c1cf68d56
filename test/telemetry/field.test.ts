/** Devices whose values mislead. Cases named for a public report are rebuilt from it, with made-up numbers where it has none. */
import { describe, expect, it } from "vitest";
import { derivedFromSettings } from "../../protocol/derived.js";
import { split } from "../../shadow-sunspec/index.js";
import { explainSigns, toDerData, toOcf, toTelInv } from "../../telemetry/index.js";
import { explainDoubts } from "../../telemetry/measure/explain.js";
import { profiled } from "../device/sources/profile/rig.js";
import { documentOf, widestValue } from "../shadow-sunspec/devices.js";
import { corpusJson, describeWithCorpus } from "../support/corpus.js";
import { agent, common, device, TS, values } from "./devices.js";

const input = (DCW, DCV = 400, more = {}) => ({ DCW, DCV, DCA: DCV && DCW / DCV, ...more });
const inputs = (...all) => [160, {}, ...all];
const dark = inputs(input(0, 0), input(0, 0));
const telInv = (reading) => toTelInv(reading, { sender: "thing", device: "inverter", processedAt: TS });
const ocf = (reading) => {
  const ratings = { inverterW: 8000, mpptMinV: 1, mpptMaxV: 900, arrayV: 900, arrayA: 20 };
  return Object.fromEntries(toOcf({ ...reading, ratings }).resources.map(({ href, rep }) => [href, rep]));
};
const warningsOf = (reading, settings = {}) => {
  const state = agent(settings);
  state.poll(reading);
  return Object.keys(state.warnings);
};

describeWithCorpus("the field's dumps", () => {
  async function read(name, profile?) {
    const dump = corpusJson("field/dumps", `${name}.json`);
    const { document } = await (await profiled(dump, { profile })).reader.readAll();
    return { expected: dump.expected, reading: { ts: TS, ...document } };
  }

  it.each([
    "solaredge-storedge-midnight",
    "sma-tripower-se-night",
    "sma-sunny-island-discharging",
    "solaredge-production-meter-first",
    "fronius-gen24-counters",
    "fronius-gen24-resting",
    "tq-em420",
  ])("%s gives its values from the head alone", async (name) => {
    const { expected, reading } = await read(name);
    const der = toDerData({ ts: TS, ...split(reading).head });
    const at = (path) => path.split(".").reduce((value, key) => value?.[key], der) ?? null;
    expect(Object.fromEntries(Object.keys(expected).map((path) => [path, at(path)]))).toEqual(expected);
  });

  it("an OutBack's battery inverter is PV in no format, and a note says so", async () => {
    const { reading } = await read("outback-mate3");
    expect([values(reading), ocf(reading), telInv(reading).pv]).toEqual([{}, {}, []]);
    expect(explainDoubts(reading)).toEqual([expect.stringContaining("vendor models")]);
    expect([warningsOf(reading), warningsOf(reading, { hasPv: false })]).toEqual([["PV_UNKNOWN"], []]);
  });

  it("a SolarEdge hybrid without its profile has a note", async () => {
    const { reading } = await read("solaredge-storedge-midnight", "none");
    expect(explainDoubts(reading)).toEqual([expect.stringContaining("hasPv: false")]);
    expect(explainDoubts({ ...reading, profile: "solaredge" })).toEqual([]);
  });

  it("OCF and tel_inv agree with Sourceful", async () => {
    const island = (await read("sma-sunny-island-discharging")).reading;
    expect(telInv(island)).toMatchObject({ pv: [], battery: { volts: 52.1, watts: -1500 } });
    expect(ocf(island)).toEqual({ "/battery": expect.objectContaining({ discharging: true }) });
    const resting = (await read("fronius-gen24-resting")).reading;
    expect(telInv(resting).battery).toEqual({ amps: 0, watts: 0 });
    const midnight = (await read("solaredge-storedge-midnight")).reading;
    expect(telInv(midnight)).toMatchObject({ pv: [], battery: { watts: -216 } });
    expect(Object.keys(ocf(midnight))).not.toContain("/pv/0");
  });
});

describe("a battery that no model shows", () => {
  const inverter = (make, model, W, ...rest) => device(common(make, model), [103, { W, WH: 9e6 }], ...rest);

  it.each(["STP10.0-3SE-40", "SBSE4.0-50", "SB 5000SE-10"])("is never sun on an SMA %s", (model) => {
    expect(values(inverter("SMA", model, 2800, inputs(input(2000), input(1000)))).pv.W).toBe(-3000);
    const asleep = inputs({ DCW: 65535, DCV: 65535 });
    expect(values(inverter("SMA", model, 600, asleep))).toEqual({});
    expect(warningsOf(inverter("SMA", model, 600, [160]))).toEqual(["PV_UNKNOWN"]);
  });

  it.each([
    ["at night", 600, dark, 0],
    ["at dusk", 900, inputs(input(200)), -200],
    ["while it charges", 1000, inputs(input(2000), input(2000)), -4000],
  ])("shows against the inputs of any make %s", (_, W, trackers, sun) => {
    const reading = inverter("Acme", "X", W, trackers);
    expect(values(reading).pv.W).toBe(sun);
    expect(explainDoubts(reading)).toEqual([expect.stringContaining("that of the inputs")]);
  });

  it("leaves PV unknown where inputs with voltage show no power", () => {
    const reading = inverter("Acme", "X", 3000, inputs(input(0)));
    expect([values(reading).pv.W, warningsOf(reading)]).toEqual([undefined, ["PV_UNKNOWN"]]);
  });

  it.each(["SMA", "Acme"])("does not raise the PV total at night: %s", (make) => {
    const state = agent();
    const at = (WH, trackers) => device(common(make, "STP10.0-3SE-40"), [103, { W: 600, WH }], trackers);
    state.poll(at(9000, inputs(input(620))));
    expect(state.poll(at(9500, dark), { times: 5, ms: 60_000 }).pv.total_generation_Wh).toBe(9000);
  });
});

describe("an AC battery inverter", () => {
  const plant = (make, W, ChaSt, ...rest) =>
    device(common(make), [101, { W, WH: 5e6 }], [124, { ChaState: 72, InBatV: 52, ChaSt }], ...rest);

  it.each([
    ["SMA", []],
    ["SMA", [[120, { DERTyp: 82 }]]],
    ["SMA", [[120, { DERTyp: 4 }], inputs({ DCW: 65535 })]],
    ["Acme", []],
  ])("gives the battery's power and no PV: %s %j", (make, rest) => {
    const battery = { V: 52, SoC_nom_fract: 0.72 };
    expect(values(plant(make, 1500, 3, ...rest))).toEqual({ battery: { ...battery, W: -1500 } });
    expect(values(plant(make, -2000, 4, ...rest))).toEqual({ battery: { ...battery, W: 2000 } });
    expect(explainSigns(plant(make, 1500, 3, ...rest))).toEqual([expect.stringContaining("AC power")]);
  });

  it.each([
    ["PV inputs", plant("SMA", 1500, 3, inputs(input(900)))],
    ["inputs that cannot be read", plant("SMA", 1500, 3, [160])],
    ["a type that names PV", plant("Acme", 1500, 3, [120, { DERTyp: 82 }])],
    ["output while it charges", plant("Acme", 1500, 4)],
    ["another DC voltage", device([101, { W: 9, DCV: 400 }], [124, { ChaState: 7, InBatV: 52, ChaSt: 3 }])],
  ])("is not one with %s", (_, reading) => {
    expect(values(reading).battery.W).toBeUndefined();
  });
});

describe("a meter's Opt", () => {
  const site = (...places) =>
    device(
      common("SolarEdge"),
      ...places.flatMap((Opt, at) => [
        [1, { Mn: "WattNode", Opt }],
        [203, { W: at + 1 }],
      ]),
    );

  it.each([
    [["Consumption", "Production", "Export+Import"], undefined, -3],
    [["Production", "Export+Import"], 0, -1],
    [["Production"], 0, -1],
    [["Production"], undefined, undefined],
    [["Consumption"], undefined, undefined],
    [["Ext. Production", undefined], undefined, undefined],
    [[undefined, undefined], undefined, -1],
  ])("%j with meterIndex %s gives %s W", (places, meterIndex, W) => {
    expect(values(site(...places), derivedFromSettings({ meterIndex })).meter?.W).toBe(W);
    expect(agent({ meterIndex }).poll(site(...places)).meter?.W).toBe(W);
    expect(warningsOf(site(...places), { meterIndex })).toEqual(W ? [] : ["METER_NOT_AT_GRID"]);
  });

  it("is in a crowded head, with all else that telemetry needs", () => {
    const ids = [1, 103, 1, 203, 1, 203, 1, 203, 1, 802, 1, 802];
    const chain = ids.map((id) => ({ id }));
    const document = documentOf(chain, widestValue);
    // As few points as a profile gives a battery.
    for (const key of [9, 11]) document.models[key].fixed = { WHRtg: 1, W: 1, SoC: 1, ChaSt: 1, State: 1 };
    const { models } = split(document).head;
    const needed = ["Md", "TmpOt", "Opt", "W", "Opt", "W", "Opt", "W", "Mn", "W", "Mn", "W"];
    expect(needed.filter((name, key) => models[key]?.fixed[name] === undefined)).toEqual([]);
  });
});

it.each([
  ["ABB", { TmpCab: 450, TmpOt: 52 }, 45],
  ["Power-One", { TmpCab: 120, TmpOt: 20 }, 12],
  ["FIMER", { TmpCab: -50, TmpOt: 1 }, -5],
  ["ABB", { TmpCab: 120 }, undefined],
  ["Acme", { TmpCab: 150, TmpOt: 20 }, undefined],
  ["Acme", { TmpCab: 48, TmpOt: 20 }, 48],
])("a cabinet's temperature: %s %j is %s", (make, points, celsius) => {
  expect(values(device(common(make), [103, { W: 1, ...points }])).pv.heatsink_C).toBe(celsius);
});

it.each(["SMA", "SolarEdge", "OutBack"])("a profile's document for %s meets no maker's rule", (make) => {
  const port = [714, {}, { PrtTyp: 1, DCWhAbs: 80, DCWhInj: 70 }];
  const chain = [common(make), [103, { W: 1900 }], inputs({ DCW: 3000 }), [802, { W: -1000, SoC: 50 }], port];
  expect(values(device(...chain, [203, { W: 0 }]))).toEqual({
    battery: { W: 1000, SoC_nom_fract: 0.5, total_charge_Wh: 80, total_discharge_Wh: 70 },
    pv: { W: -3000 },
    meter: { W: 0 },
  });
});

describe("public reports", () => {
  const behindSolarEdge = (Opt, points) =>
    device(common("SolarEdge"), [1, { Mn: "WattNode", Opt }], [203, points]);

  it("gonium/gosdm630 126: SMA's phase currents are signed", () => {
    const amps = (make, W, AphA, A_SF = -1) =>
      telInv(device(common(make), [101, { W, AphA, A_SF, PhVphA: 230 }])).grid[0].amps;
    expect(amps("SMA", -2300, 65536 - 100)).toBe(-10);
    expect(amps("SMA", 10, 0x8000)).toBeUndefined();
    expect(amps("SMA", 9200, 40000, -3)).toBe(40);
  });

  it("WillCodeForCats/solaredge-modbus-multi 297: a meter with two functions shows only production", () => {
    expect(values(behindSolarEdge("Production", { W: 4100, WphA: 0, WphB: 0 }))).toEqual({});
  });

  it("binsentsu/home-assistant-solaredge-modbus 17: a meter that shows only zeros", () => {
    const zeros = { W: 0, PhVphA: 0, Hz: 0, TotWhImp: 0, TotWhExp: 0 };
    expect(values(behindSolarEdge("Export+Import", zeros))).toEqual({});
    expect(warningsOf(behindSolarEdge("Export+Import", zeros))).toEqual(["METER_BLANK"]);
    const powerCut = behindSolarEdge("Export+Import", { ...zeros, TotWhImp: 5 });
    expect(values(powerCut).meter.W).toBe(0);
  });

  it("WillCodeForCats/solaredge-modbus-multi 1007: a meter of 0x8000, with totals of 0", () => {
    const points = { W: -32768, W_SF: -32768, PhVphA: -32768, Hz: -32768, TotWhImp: 0, TotWhExp: 0 };
    expect(values(behindSolarEdge("Export+Import", points))).toEqual({});
  });

  it("sunspec/pysunspec2 48: a WattNode's line voltages overflow", () => {
    const points = { PhV: 23781, PhVphA: 23781, PhVphB: 21741, PPV: -25609, PhVphAB: -26043, V_SF: -2 };
    expect(values(behindSolarEdge("Export+Import", points)).meter).toEqual({ L1_V: 237.81, L2_V: 217.41 });
  });

  it("CJNE/ha-sunspec 138: a GEN24 shows 0 on the storage counter that is at rest", () => {
    const gen24 = (charged, discharged) =>
      device(
        common("Fronius", "Symo GEN24 10.0"),
        inputs(
          input(0, 0, { IDStr: "StCha 3", DCWH: charged }),
          input(0, 0, { IDStr: "StDisCha 4", DCWH: discharged }),
        ),
        [124, { ChaState: 40 }],
      );
    const state = agent();
    state.poll(gen24(9000, 8000));
    expect(state.poll(gen24(9010, 0)).battery).toMatchObject({
      total_charge_Wh: 9010,
      total_discharge_Wh: 8000,
    });
    expect(state.poll(gen24(0, 8020)).battery).toMatchObject({
      total_charge_Wh: 9010,
      total_discharge_Wh: 8020,
    });
  });

  it("callifo/fronius_modbus 99: a Verto has three trackers before its storage inputs", () => {
    const storage = [input(500, 400, { IDStr: "STCHA" }), input(0, 0, { IDStr: "STDISCHA" })];
    const trackers = inputs(input(1000), input(1000), input(1000), ...storage);
    const { pv, battery } = values(device(common("Fronius", "Verto 15.0"), [103, { W: 2400 }], trackers));
    expect([pv.W, battery.W]).toEqual([-3000, 500]);
  });

  it("evcc-io/evcc 32329: an Argeno's inputs show a fifth of its output", () => {
    const argeno = device(
      common("Fronius", "Argeno 125"),
      [113, { W: 31700 }],
      inputs(input(3300), input(3200)),
    );
    expect(values(argeno).pv.W).toBe(-31700);
  });

  it("evcc-io/evcc 19705: near sunset, a Plenticore's inputs give less than it loses", () => {
    expect(values(device(common("KOSTAL"), [103, { W: 0 }], inputs(input(40), input(30)))).pv.W).toBe(0);
  });

  it("alexdelprete/ha-abb-powerone-pvi-sunspec 287: an ABB's cabinet really is above 50 °C", () => {
    const trio = device(common("Power-One", "TRIO-8.5-TL-OUTD-S"), [103, { W: 8000, TmpCab: 53, TmpOt: 61 }]);
    expect(values(trio).pv.heatsink_C).toBe(53);
  });
});
