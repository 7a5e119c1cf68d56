import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, it } from "vitest";
import { derDataJsonSchema, parseDerData, parseHead, toDerData } from "../../telemetry/index.js";
import { corpusFiles, corpusJson, describeWithCorpus } from "../support/corpus.js";
import { dump, values } from "./devices.js";

const phases = (...rows) =>
  Object.fromEntries(
    rows.flatMap((row, at) => row.map((value, unit) => [`L${at + 1}_${"VAW"[unit]}`, value])),
  );
const mppt = (...rows) =>
  Object.fromEntries(
    rows.flatMap((row, at) => row.map((value, unit) => [`mppt${at + 1}_${"VA"[unit]}`, value])),
  );
const pv = (W, total_generation_Wh, rest) => ({ pv: { W, total_generation_Wh, ...rest } });

/** Worked out from each device's points and what is known of its signs. */
const EXPECTED = {
  // Its currents have no sign, and 0.6 Wh is all that it has counted.
  "accuenergy-acurev1310": {
    meter: {
      W: 132,
      Hz: 60.01,
      total_import_Wh: 1,
      ...phases([123.2, 54.47, 6323], [123.9, -52.64, -1052], [124.2, -53.5, -5139]),
    },
  },
  // Its 713 at 0 % is no battery, so AC power is PV.
  "dersec-der-simulator": pv(-9800, 150, {
    rated_power_W: 10000,
    heatsink_C: 65,
    ...mppt([475, -8], [475, -8]),
  }),
  "elkor-wattson-mk2": {
    meter: {
      W: 977,
      Hz: 60,
      total_import_Wh: 300,
      total_export_Wh: 22100,
      ...phases([123.9, 2.699, 930.2], [125.32, 0.519, 46.6], [0, 0, 0]),
    },
  },
  // Its one port is all zeros, which would read as PV; 0 A beside 500 W is not measured.
  "franklinwh-agate-x": {
    battery: {
      W: -500,
      SoC_nom_fract: 0.55,
      total_charge_Wh: 6478740,
      total_discharge_Wh: 6344500,
      SoH_fract: 0.956,
      available_charge_Wh: 5851,
      available_discharge_Wh: 7515,
    },
  },
  "fronius-igplus-v11": pv(-45, 76476022, { rated_power_W: 11400, ...mppt([231, -0.16]) }),
  "fronius-symo-3": pv(-70, 11937020, { rated_power_W: 3000, ...mppt([439.7, -0.15]) }),
  // Its charge is below its reserve of 85 %.
  "generac-pwrcell-battery": {
    battery: {
      W: 0,
      A: 0,
      V: 299.1,
      SoC_nom_fract: 0.8,
      heatsink_C: 21.9,
      SoH_fract: 0.985,
      upper_limit_W: 9828,
      lower_limit_W: -9828,
      available_charge_Wh: 2527,
      available_discharge_Wh: 0,
    },
  },
  // It draws 57 W at night.
  "generac-pwrcell-x7602": pv(0, 23491891, { rated_power_W: 7600, heatsink_C: 45.6, ...mppt([381.7]) }),
  "kostal-smart-energy-meter": {
    meter: {
      W: 3070,
      Hz: 49.98,
      total_import_Wh: 3018895,
      total_export_Wh: 2 ** 32 - 4290173437,
      ...phases([229.82, 10.3, 2350], [232.14, 2.08, 470], [232.13, 1.6, 240]),
    },
  },
  // Its counters are junk.
  "outback-oghi8048a": {
    battery: { W: 0, A: 0, V: 56.09, SoC_nom_fract: 1 },
    meter: { W: 0, Hz: 0, ...phases([0, 0], [0, 0]) },
  },
  "pixii-home": {
    battery: {
      W: 620,
      A: 11.9,
      V: 52.07,
      SoC_nom_fract: 0.108,
      SoH_fract: 1,
      upper_limit_W: 11520,
      lower_limit_W: -11520,
      available_charge_Wh: 8078,
      available_discharge_Wh: 82,
    },
  },
  "sax-power-home-fragment": {},
  // Its 124 is empty.
  "sma-sunnyboy-3.6": pv(-3680, 30388530, {
    rated_power_W: 3680,
    heatsink_C: 44,
    ...mppt([301, -7.3], [242, -6.6]),
  }),
  "solaredge-2012-prototype": pv(0, 219963, { heatsink_C: 30.66, ...mppt([56]) }),
  "solaredge-se33k": pv(-24767, 17534384, { heatsink_C: 55.31, ...mppt([805.8, -31.2]) }),
  "solarnetwork-synthetic-213": {
    meter: {
      W: 6951,
      Hz: 50.01,
      total_import_Wh: 7654321,
      total_export_Wh: 1234567,
      ...phases([230.1, 10.1, 2300.25], [230.5, 10.2, 2325.5], [230.6, 10.2, 2324.75]),
    },
  },
  // ChaSt says that its negative power is discharge.
  "solarnetwork-synthetic-802": {
    battery: {
      W: -2335,
      A: -45.6,
      V: 51.2,
      SoC_nom_fract: 0.873,
      SoH_fract: 0.985,
      upper_limit_W: 5000,
      lower_limit_W: -7000,
      available_charge_Wh: 1024,
      available_discharge_Wh: 10279,
    },
  },
  "solarnetwork-synthetic-803": { battery: { heatsink_C: 25 } },
  "solarnetwork-synthetic-805": { battery: { heatsink_C: 25.5 } },
  // 0 A beside 36.5 kW is not measured.
  "solectria-pvi85": pv(-36500, 648606500, { heatsink_C: 49.8, ...mppt([371.1]) }),
};

describeWithCorpus("real devices", () => {
  it.each(Object.keys(EXPECTED))("%s gives the right values", (name) => {
    expect(values(dump(`${name}.json`))).toStrictEqual(EXPECTED[name]);
  });

  const validate = new Ajv2020({ allowMatchingProperties: true }).compile(derDataJsonSchema());
  it.each(corpusFiles("devices/dumps"))("%s meets the schemas, and is unchanged by JSON", (name) => {
    const der = toDerData(dump(name));
    expect(parseDerData(JSON.parse(JSON.stringify(der)))).toStrictEqual(der);
    expect(validate(der), JSON.stringify(validate.errors)).toBe(true);
  });

  it("maps the specification's eVault only as far as it is given scale factors", () => {
    const shadow = corpusJson("golden/evault-values.json");
    expect(values(parseHead(shadow, {}, 1))).toEqual({});
    expect(values(parseHead(shadow, { 802: { SoC_SF: -1, V_SF: -1 }, 803: { ModTmp_SF: -1 } }, 1))).toEqual({
      battery: { V: 49.5, SoC_nom_fract: 0.489 },
    });
  });
});
