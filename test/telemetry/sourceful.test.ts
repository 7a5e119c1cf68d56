import { describe, expect, it } from "vitest";
import { explainSigns, parseDerData, toDerData } from "../../telemetry/index.js";
import { explainDoubts } from "../../telemetry/measure/explain.js";
import { battery, common, device, TS, values } from "./devices.js";

describe("a battery", () => {
  it("is scaled exactly, and stamped with the reading's own time", () => {
    const points = { SoC: 489, SoC_SF: -1, V: 495, V_SF: -1, A: 72, A_SF: -1, W: 358, ChaSt: 4 };
    expect(toDerData(battery(points, "Fortress"))).toStrictEqual({
      battery: {
        type: "battery",
        make: "Fortress",
        timestamp: TS,
        read_time_ms: 42,
        W: 358,
        A: 7.2,
        V: 49.5,
        SoC_nom_fract: 0.489,
      },
    });
  });

  it.each([
    [
      "a setting beats the maker",
      "Pixii",
      4,
      { batteryPositive: "discharge" },
      -500,
      "setting batteryPositive",
    ],
    ["the maker beats ChaSt", "Pixii", 3, {}, 500, "known of Pixii"],
    ["ChaSt charging", "Acme", 4, {}, 500, "ChaSt"],
    ["ChaSt discharging", "Acme", 3, {}, -500, "ChaSt"],
    ["ChaSt full says nothing", "Acme", 5, {}, -500, "by default"],
    ["no ChaSt", "Acme", 65535, {}, -500, "by default"],
  ])("sign: %s", (_, make, ChaSt, derived, W, rule) => {
    const reading = { ...battery({ W: 500, A: 10, ChaSt }, make), derived };
    expect(values(reading).battery).toEqual({ W, A: W / 50 });
    expect(explainSigns(reading)).toEqual([expect.stringContaining(rule)]);
  });

  it.each([
    ["no power", { V: 50, A: 10, W: -32768 }, { V: 50, A: -10, W: -500 }],
    ["a current without a sign", { V: 50, A: 10, W: -500 }, { V: 50, A: 10, W: 500 }],
    ["zeros beside power", { V: 0, A: 0, W: 500 }, { W: -500 }],
    ["a bad scale factor", { V: 50, V_SF: 11, W: 5, W_SF: -32768, SoC: 50 }, { SoC_nom_fract: 0.5 }],
    ["an impossible charge", { V: 50, SoC: 489 }, { V: 50 }],
    ["rest, with no −0", { V: 50, A: 0, W: 4, W_SF: -1 }, { V: 50, A: 0, W: 0 }],
  ])("copes with %s", (_, points, expected) => {
    expect(values(battery(points)).battery).toStrictEqual(expected);
  });

  it.each([
    [[[803, { ModTmpAvg: 25, ModTmpMin: 20, ModTmpMax: 27 }]], 25],
    [[[803, { ModTmpAvg: 65535, ModTmpMin: 20, ModTmpMax: 27 }]], 23.5],
    [[[803, { ModTmpAvg: -1, ModTmpMin: 20, ModTmpMax: 27 }]], 23.5],
    [[[803, { ModTmpAvg: -1, ModTmpMin: -3, ModTmpMax: 9 }]], -1],
    [
      [
        [803, { ModTmpAvg: -1, ModTmpMin: -32768 }],
        [804, { ModTmpAvg: 20 }],
        [804, { ModTmpAvg: 23 }],
      ],
      21.5,
    ],
    [[[805, { CellTmpAvg: -32768 }, { CellTmp: 20 }, { CellTmp: -32768 }, { CellTmp: 21 }]], 20.5],
  ])("takes its temperature from %j", (models, celsius) => {
    expect(values(device([802, { V: 50 }], ...models)).battery.heatsink_C).toBe(celsius);
  });

  it("sums several packs, and weighs their charge by capacity", () => {
    const big = [802, { WHRtg: 30000, SoC: 80, V: 51, A: 20, W: 1020 }];
    const small = [802, { WHRtg: 10000, SoC: 40, V: 50, A: 10, W: 500 }];
    const emptySlot = [802, { WHRtg: 0, SoC: 0, V: 0, A: 0, W: 0 }];
    expect(values(device(big, small, emptySlot)).battery).toEqual({
      W: -1520,
      available_charge_Wh: 12000,
      available_discharge_Wh: 28000,
      A: -30,
      V: 50.5,
      SoC_nom_fract: 0.7,
    });
    expect(values(device(big, [802, { ...small[1], V: 400 }])).battery).toEqual({
      W: -1520,
      SoC_nom_fract: 0.7,
      available_charge_Wh: 12000,
      available_discharge_Wh: 28000,
    });
    expect(values(device(big, [802])).battery).toEqual({ V: 51 });
  });
});

describe("a hybrid", () => {
  const input = (IDStr, DCW, DCWH = 0) => ({ IDStr, DCW, DCV: 400, DCA: DCW / 400, DCWH });
  const night = [103, { W: 1950, WH: 9e6 }];

  it.each([
    [
      "by name",
      "Any",
      [input("A", 0, 5), input("B", 0, 7), input("StCha 3", 0), input("StDisCha 4", 2000, 9)],
    ],
    ["GEN24", "Symo GEN24 10.0", [input(0, 0, 5), input(0, 0, 7), input(0, 0), input(0, 2000, 9)]],
    [
      "Verto Plus",
      "Verto 30.0 Plus",
      [input(0, 0, 5), input(0, 0, 7), input(0, 0), input(0, 0), input(0, 2000)],
    ],
    ["Symo Hybrid", "Symo Hybrid 5.0-3-S", [input("String 1", 0, 12), input("String 2", 2000, 9)]],
  ])("shows no sunshine at night: Fronius, %s", (_, model, inputs) => {
    const der = values(
      device(common("Fronius", model), night, [124, { ChaState: 60, ChaSt: 3 }], [160, {}, ...inputs]),
    );
    expect(der.pv).toMatchObject({ W: 0, mppt1_A: 0, total_generation_Wh: 12 });
    expect(der.battery).toMatchObject({ W: -2000, A: -5, V: 400, SoC_nom_fract: 0.6 });
  });

  it("does not fall back on AC power when its inputs sleep", () => {
    const asleep = { DCW: 65535, DCA: 65535, DCV: 65535 };
    expect(values(device(night, [160, {}, asleep], [802, { W: 2000 }]))).toEqual({ battery: { W: -2000 } });
  });

  it("counts each thing once on a KOSTAL, which describes its inverter twice", () => {
    const inverter = [common("KOSTAL"), [103, { W: 1900, WH: 777 }], [113, { W: 1900, WH: 777 }]];
    const inputs = [160, {}, input(0, 2000), input(0, 800), input(0, 400)];
    const der = values(device(...inverter, inputs, [802, { SoC: 47, W: -1200 }]));
    expect([der.pv.W, der.pv.mppt3_A, der.pv.total_generation_Wh, der.battery.W]).toEqual([
      -3200, -1, 777, 1200,
    ]);
    const noBattery = values(device(...inverter, inputs, [802, { WHRtg: 0, SoC: 0, W: 0, V: 0 }]));
    expect(noBattery).toEqual({ pv: expect.objectContaining({ W: -1900, total_generation_Wh: 777 }) });
  });

  it("tells the ports of 714 apart, and ignores their total", () => {
    const ports = [
      { PrtTyp: 0, DCW: 4000, DCV: 400, DCA: 10, DCWhInj: 900 },
      { PrtTyp: 1, DCW: -1000, DCV: 50, DCA: -20, DCWhInj: 70, DCWhAbs: 80 },
      { PrtTyp: 2, DCW: -500 },
    ];
    expect(
      values(device([701, { W: 2400 }], [713, { SoC: 0 }], [714, { DCW: 2500, DCWhInj: 970 }, ...ports])),
    ).toEqual({
      battery: { W: 1000, A: 20, V: 50, SoC_nom_fract: 0, total_charge_Wh: 80, total_discharge_Wh: 70 },
      pv: { W: -4000, mppt1_V: 400, mppt1_A: -10, total_generation_Wh: 900 },
    });
  });

  it("takes the totals of 714 only where every port is the battery's", () => {
    const ports = (second) => [
      714,
      { DCWhInj: 5, DCWhAbs: 6 },
      { PrtTyp: 1, DCW: 10 },
      { PrtTyp: second, DCW: 20 },
    ];
    expect(values(device(ports(1))).battery).toEqual({ W: -30, total_charge_Wh: 6, total_discharge_Wh: 5 });
    expect(values(device(ports(0)))).toEqual({ battery: { W: -10 }, pv: { W: -20 } });
  });

  it("without inputs has PV only where it is known to", () => {
    const charging = [802, { W: -1000 }];
    const inverter = [103, { W: 1900, DCW: 2000, DCV: 750, DCA: 3 }];
    expect(values(device(inverter, charging)).pv).toBeUndefined();
    expect(values(device(inverter, [802])).pv).toBeUndefined();
    expect(values(device(common("SolarEdge"), inverter, charging)).pv).toEqual({ W: -3000 });
    expect(values(device(inverter, [120, { DERTyp: 82 }], charging)).pv).toEqual({ W: -2900 });
    expect(values(device(night, [120, { DERTyp: 82 }], [802, { W: 2000 }])).pv).toEqual({
      W: 0,
    });
    expect(values(device(night, [120, { DERTyp: 82 }], [124, { ChaState: 50 }])).pv).toBeUndefined();
  });
});

it("says what becomes of power beyond a rating", () => {
  const hybrid = device([103], [120, { WRtg: 500 }], [160, {}, { DCW: 2000 }], [802, { WHRtg: 10, W: 3000 }]);
  expect(values(hybrid)).toEqual({ battery: { W: -3000 }, pv: { rated_power_W: 500 } });
  expect(explainDoubts(hybrid)).toEqual([
    "Battery: -3000 W is far beyond its ratings, so the power or the ratings are wrong.",
    "PV: 2000 W is left out, as far beyond the rating of 500 W.",
  ]);
  expect(explainDoubts(device([802, { WHRtg: 5000, W: 3000 }]))).toEqual([]);
});

describe("a plain inverter", () => {
  it("leaves out absurd power and counters", () => {
    const nameplate = [120, { WRtg: 5000 }];
    expect(values(device([103, { W: 32767, WH: 2 ** 32 - 1327 }], nameplate)).pv).toEqual({
      rated_power_W: 5000,
    });
    expect(values(device([113, { W: "NaN", WH: 3e30 }], nameplate)).pv).toEqual({ rated_power_W: 5000 });
    expect(values(device([103, { W: 10, WH: 3e9 }])).pv).toEqual({ W: -10, total_generation_Wh: 3e9 });
  });

  it("is summed with others in its unit, and can be declared not to be PV", () => {
    const two = device(common("A"), [103, { W: 100, WH: 5 }], common("B"), [101, { W: 200, WH: 6 }]);
    expect(values(two).pv).toEqual({ W: -300, total_generation_Wh: 11 });
    expect(values(two, { hasPv: false })).toEqual({});
  });
});

describe("a meter", () => {
  const grid = [201, { W: 920, A: 4, PhV: 230, TotWhImp: 10, TotWhExp: 20 }];
  const chain = (host) =>
    device(common(host), [103, { W: 1 }], common("WattNode"), grid, common("Other"), [201, { W: 7 }]);
  const flow = (W, total_import_Wh, total_export_Wh) => ({
    W,
    L1_W: W,
    L1_A: W / 230,
    L1_V: 230,
    total_import_Wh,
    total_export_Wh,
  });

  it("behind a SolarEdge keeps its make and its counters, and is negated", () => {
    expect(toDerData(chain("SolarEdge ")).meter).toMatchObject({ make: "WattNode", ...flow(-920, 10, 20) });
    expect(values(chain("Fronius")).meter).toEqual(flow(920, 10, 20));
  });

  it("follows its settings", () => {
    expect(values(chain("SolarEdge"), { meterPositive: "import" }).meter).toEqual(flow(920, 10, 20));
    expect(values(chain("Acme"), { meterReversed: true }).meter).toEqual(flow(-920, 20, 10));
    expect(values(chain("Acme"), { meterIndex: 1 }).meter.W).toBe(7);
    expect(explainSigns({ ...chain("Acme"), derived: { meterIndex: 2 } })[0]).toContain("no meter 2");
  });

  it("keeps the signs of its currents where the phases have no power", () => {
    const signed = [202, { W: 500, AphA: 5, AphB: -3 }];
    expect(values(device(signed)).meter).toEqual({ W: 500, L1_A: 5, L2_A: -3 });
    expect(values(device(signed), { meterPositive: "export" }).meter).toEqual({ W: -500, L1_A: -5, L2_A: 3 });
  });

  it("is not replaced by the next while it cannot be read", () => {
    expect(values(device([203], [203, { W: 7 }]))).toEqual({});
  });
});

describe("parseDerData", () => {
  it("reads the older version", () => {
    const older = { pv: { type: "Device", W: -1500.5, rated_power_W: 3000.2, mppt3_V: 1.5 } };
    expect(parseDerData(older, TS)).toEqual({
      pv: { type: "pv", timestamp: TS, W: -1501, rated_power_W: 3000, mppt3_V: 1.5 },
    });
    expect(() => parseDerData(older)).toThrow("pv.timestamp");
  });

  it("names what is wrong", () => {
    expect(() => parseDerData({ battery: { type: "battery", SoC_nom_fract: 75 } }, TS)).toThrow(
      "battery.SoC_nom_fract",
    );
  });
});
