import { describe, expect, it } from "vitest";
import { COUNTERS, parseDerived } from "../../protocol/derived.js";
import { emptyMemory, parseMemory, recoverMemory } from "../../telemetry/memory/memory.js";
import { agent, battery, device, values } from "./devices.js";

const [DISCHARGING, CHARGING, FULL] = [3, 4, 5];
/** 3600 W is 1 Wh a second. */
const flowing = (W, ChaSt = 65535) => battery({ W, ChaSt });
const totals = ({ battery }) => [battery.total_charge_Wh, battery.total_discharge_Wh];

describe("energy totals", () => {
  it("are not invented for a one-off reading", () => {
    expect(values(flowing(3600)).battery).toEqual({ W: -3600 });
  });

  it("count both ways, and nothing across a gap or a missing value", () => {
    const { poll } = agent();
    expect(totals(poll(flowing(3600), { times: 11 }))).toEqual([0, 10]);
    expect(totals(poll(flowing(-3600), { gap: true }))).toEqual([0, 10]);
    expect(totals(poll(flowing(-3600), { times: 5 }))).toEqual([5, 10]);
    expect(totals(poll(battery({ W: -32768, SoC: 50 }), { times: 100 }))).toEqual([5, 10]);
    expect(totals(poll(flowing(-3600), { times: 2 }))).toEqual([6, 10]);
    expect(totals(poll(flowing(3600), { ms: 40_000 }))).toEqual([16, 20]);
  });

  it("do not outlive the battery", () => {
    const { poll } = agent();
    poll(flowing(3600), { times: 5 });
    expect(poll(device([103, { W: 5 }]))).toEqual({ pv: { W: -5 } });
  });

  it("give way to the device's own counters", () => {
    const port = (DCWhInj) => device([714, {}, { PrtTyp: 1, DCW: 3600, DCWhInj, DCWhAbs: DCWhInj }]);
    const { poll } = agent();
    expect(totals(poll(port(500), { times: 9 }))).toEqual([500, 500]);
    expect(totals(poll(port(0), { times: 9 }))).toEqual([500, 500]);
  });
});

describe("the sign learned from ChaSt", () => {
  it("stays when ChaSt says full, or lags a reversal", () => {
    const { poll } = agent();
    expect(poll(flowing(3600, CHARGING)).battery.W).toBe(3600);
    poll(flowing(3600, CHARGING), { times: 4 });
    expect(poll(flowing(3600, FULL)).battery.W).toBe(3600);
    const lagging = poll(flowing(-3600, CHARGING), { times: 61 });
    expect([lagging.battery.W, ...totals(lagging)]).toEqual([-3600, 5, 60]);
    expect(poll(flowing(-3600, DISCHARGING)).battery.W).toBe(-3600);
  });

  it("stays when ChaSt turns before the power", () => {
    const { poll } = agent();
    poll(flowing(3600, CHARGING), { times: 30 });
    expect(poll(flowing(3600, DISCHARGING), { times: 30 }).battery.W).toBe(3600);
  });

  it("is put right, with no energy miscounted, if the agent starts during a lag", () => {
    const { poll } = agent();
    poll(flowing(3600, DISCHARGING), { times: 2 });
    const der = poll(flowing(3600, CHARGING), { times: 3 });
    expect([der.battery.W, ...totals(der)]).toEqual([3600, 4, 0]);
  });

  it("is given the energy that flowed before it was known", () => {
    const { poll } = agent();
    expect(totals(poll(flowing(3600, FULL), { times: 100 }))).toEqual([0, 0]);
    expect(totals(poll(flowing(3600, CHARGING), { times: 3 }))).toEqual([102, 0]);
  });

  it("is not waited for without end", () => {
    expect(totals(agent().poll(flowing(3600, FULL), { times: 21, ms: 60_000 }))).toEqual([0, 1200]);
  });

  it("ignores standby drain, but follows a lasting change", () => {
    const { poll } = agent();
    poll(flowing(3600, CHARGING), { times: 30 });
    expect(poll(flowing(-20, CHARGING), { times: 500 }).battery.W).toBe(-20);
    expect(poll(flowing(-3600, CHARGING), { times: 125 }).battery.W).toBe(3600);
  });
});

describe("warnings", () => {
  const rise = (state) =>
    [50, 51, 52, 53].forEach((SoC) => state.poll(battery({ W: 3000, SoC }), { times: 5 }));

  it("say when the charge keeps moving against the sign, and only then", () => {
    const [wrong, right] = [agent(), agent({ batteryPositive: "charge" })];
    [wrong, right].forEach(rise);
    expect(wrong.warnings).toEqual({ SOC_AGAINST_SIGN: expect.stringContaining("batteryPositive: charge") });
    expect(right.warnings).toEqual({});
  });

  it("say when ChaSt contradicts a setting, or the chosen meter is not there", () => {
    const state = agent({ batteryPositive: "discharge", meterIndex: 1 });
    expect(state.poll(flowing(3600, CHARGING), { times: 20 }).battery.W).toBe(-3600);
    expect(Object.keys(state.warnings)).toEqual(["CHAST_AGAINST_SIGN", "METER_MISSING"]);
  });
});

describe("a device's counter", () => {
  const inverter = (WH, W = 100) => device([103, { W, WH }], [120, { WRtg: 5000 }]);
  const follow = (series, ms = 1000) => {
    const { poll } = agent();
    return series.map((WH) => poll(inverter(WH), { ms }).pv.total_generation_Wh);
  };

  it("is held through zeros, dips and spikes", () => {
    const series = [9000, 0, 0, 0, 0, 9001, 12, 12, 12, 12, 8e8, 2 ** 32 - 5, 9002];
    expect(follow(series)).toEqual([...Array(5).fill(9000), ...Array(7).fill(9001), 9002]);
  });

  it("is let go after a day without a value", () => {
    expect(follow([9000, 0, 0, 0], 10 * 3_600_000)).toEqual([9000, 9000, 9000, undefined]);
  });

  it("may move in whole kilowatt-hours", () => {
    expect(follow([9000, 9000, 10000, 11000])).toEqual([9000, 9000, 10000, 11000]);
  });

  it("takes a new baseline once it lasts", () => {
    expect(follow([9000, 50000, 50001, 50002])).toEqual([9000, 9000, 9000, 50002]);
    expect(follow([9000, 5, 6, 7, 8], 30_000)).toEqual([9000, 9000, 9000, 7, 8]);
  });

  it("is held under the right name with reversed clamps", () => {
    const { poll } = agent({ meterReversed: true });
    poll(device([203, { TotWhImp: 10, TotWhExp: 20 }]));
    expect(poll(device([203, { TotWhImp: 0, TotWhExp: 21 }])).meter).toEqual({
      total_import_Wh: 21,
      total_export_Wh: 10,
    });
  });

  it("stands beside power that is left out until it proves the rating wrong", () => {
    const state = agent();
    expect(state.poll(inverter(1, 30000), { times: 30 }).pv.W).toBeUndefined();
    expect(state.warnings).toHaveProperty("POWER_OVER_RATING");
    expect(state.poll(inverter(1, 30000), { times: 35 }).pv.W).toBe(-30000);
    state.poll(inverter(1, 100));
    expect(state.poll(inverter(1, 30000)).pv.W).toBeUndefined();
  });

  it("stands beside a battery's spike, which is left out until it lasts three polls", () => {
    const state = agent();
    const spike = device([802, { WHRtg: 10, W: 3000, V: 50 }]);
    expect(state.poll(spike, { times: 2 }).battery.W).toBeUndefined();
    expect(state.warnings).toHaveProperty("POWER_OVER_RATING");
    expect(state.poll(spike).battery.W).toBe(-3000);
  });
});

describe("memory", () => {
  const shadow = {
    chargeWh: 100,
    dischargeWh: 2,
    batteryPositive: "charge",
    batteryRule: "ChaSt",
  };

  it.each([
    [true, [100, 12]],
    [false, [100, 10]],
  ])("recovers totals from the shadow (fresh: %s)", (fresh, expected) => {
    const state = agent();
    state.poll(flowing(3600), { times: 11 });
    state.memory = recoverMemory(state.memory, shadow, fresh);
    expect(totals(state.poll(flowing(0), { gap: true }))).toEqual(expected);
  });

  it("recovers the learned sign", () => {
    const { poll } = agent({}, recoverMemory(emptyMemory, shadow, true));
    expect(poll(device([802, { W: 500, ChaSt: FULL }])).battery.W).toBe(500);
  });

  it("survives being stored, drops what is damaged, and refuses a newer format", () => {
    const state = agent();
    for (const [W, TotWhImp] of [
      [900, 50],
      [-900, 7],
    ])
      state.poll(device([802, { W, ChaSt: 4, SoC: 5, WHRtg: 10 }], [203, { TotWhImp }]), { times: 4 });
    expect(parseMemory(state.memory)).toEqual(state.memory);
    expect(parseMemory({ format: 1, energy: { chargeWh: "x" }, counters: [] })).toEqual(emptyMemory);
    expect(() => parseMemory({ format: 2 })).toThrow("STATE_TOO_NEW");
  });
});

it("derived stays under 700 bytes at its widest", () => {
  const most = Number.MAX_SAFE_INTEGER;
  const widest = {
    chargeWh: most,
    dischargeWh: most,
    batteryPositive: "discharge",
    batteryRule: "setting",
    meterPositive: "import",
    meterRule: "maker",
    meterReversed: true,
    meterIndex: most,
    hasPv: false,
    moduleC: -79.99,
    held: Object.fromEntries(COUNTERS.map((name) => [name, most])),
    carried: Object.fromEntries(COUNTERS.map((name) => [name, most])),
    overRating: { battery: false, pv: false },
  };
  // The parser asks for every key that the type has, so a new one cannot be forgotten here.
  const asked = new Set();
  const spy = new Proxy(widest, { get: (target, key) => (asked.add(key), target[key]) });
  expect(parseDerived(spy)).toEqual(widest);
  expect([...asked].sort()).toEqual(Object.keys(widest).sort());
  expect(JSON.stringify(widest).length).toBeLessThan(700);
});
