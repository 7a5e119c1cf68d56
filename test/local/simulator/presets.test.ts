import { describe, expect, test } from "vitest";
import { createDevice, presetNames } from "../../../local/simulator/index.js";
import { decodeRegisters, modelsOf, scaledValues } from "../../../shadow-sunspec/index.js";

const reading = (device, id) => modelsOf(scaledValues(device.document()), id);
const battery = (device) => reading(device, 802)[0].fixed;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const trace = (device, count, seconds, read = battery) =>
  Array.from({ length: count }, () => (device.advance(seconds), read(device)));
const modules = (count, length) => Array(count).fill(`805/${length}`);

test.each([
  ["evault", ["1/66", "802/62", "803/58", "805/106"]],
  ["rack", ["1/66", "802/62", "803/58", ...modules(16, 106)]],
  [
    "container",
    [
      "1/66",
      "802/62",
      "803/282",
      ...Array(8)
        .fill(["804/302", ...modules(16, 138)])
        .flat(),
    ],
  ],
  ["long-module", ["1/66", "802/62", "803/58", "805/842"]],
  ["hybrid", ["1/66", "103/50", "120/26", "124/24", "160/88", "1/66", "203/105"]],
])("%s has its chain at 40000", (preset, chain) => {
  const device = createDevice(preset);
  expect(device.map.models.map(({ id, length }) => `${id}/${length}`)).toEqual(chain);
  expect(decodeRegisters(device.map.read(40000, device.map.image.length))).toEqual(device.document());
});

test.each(presetNames)("%s follows its seed", (preset) => {
  const [one, same, other] = [7, 7, 8].map((seed) => {
    const device = createDevice(preset, { seed });
    device.advance(5);
    return device.map.image.subarray(70).join();
  });
  expect([one === same, one === other]).toEqual([true, false]);
});

describe.each(presetNames.filter((name) => name !== "hybrid" && name !== "solar"))("%s", (preset) => {
  test("changes power, current and voltage every second, and turns within five minutes", () => {
    const device = createDevice(preset);
    const model = device.map.withId(802)[0];
    const real = (name) => model.get(name) * model.step(name);
    const steps = trace(device, 300, 1, () =>
      Object.fromEntries(["W", "A", "V", "ChaSt", "Hb"].map((name) => [name, real(name)])),
    );
    steps.forEach((now, at) => {
      for (const name of ["W", "A", "V"]) expect(now[name]).not.toBe(steps[at - 1]?.[name]);
      expect([now.ChaSt, Math.sign(now.A), now.Hb]).toEqual([now.W > 0 ? 3 : 4, Math.sign(now.W), at + 1]);
      expect(Math.abs(now.W / (now.V * now.A) - 1)).toBeLessThan(0.02);
    });
    expect(new Set(steps.map(({ ChaSt }) => ChaSt)).size).toBe(2);
  });

  test("has summaries that agree with its cells", () => {
    const device = createDevice(preset);
    device.advance(100);
    const all = reading(device, 805);
    const volts = all.map(({ repeating }) => Object.values(repeating).map(({ CellV }) => CellV));
    all.forEach(({ fixed, repeating }, at) => {
      expect(Math.abs(fixed.V - sum(volts[at]))).toBeLessThan(0.051);
      expect([fixed.CellVMax, repeating[fixed.CellVMinCell - 1].CellV]).toEqual([
        Math.max(...volts[at]),
        Math.min(...volts[at]),
      ]);
      expect(fixed.CellTmpMax).toBe(Math.max(...Object.values(repeating).map(({ CellTmp }) => CellTmp)));
    });
    const { CellVMin, CellVMinStr, CellVMinMod, V, A } = battery(device);
    const lowest = all.find(({ fixed }) => fixed.StrIdx === CellVMinStr && fixed.ModIdx === CellVMinMod);
    expect([CellVMin, lowest.fixed.CellVMin]).toEqual(Array(2).fill(Math.min(...volts.flat())));
    const strings = Object.values(reading(device, 803)[0].repeating);
    expect(Math.abs(V - sum(volts.flat()) / strings.length)).toBeLessThan(0.16);
    expect(Math.abs(A - sum(strings.map(({ StrA }) => StrA)))).toBeLessThan(0.6);
  });
});

describe("the eVault", () => {
  test("loses the charge that its current takes, and sags under load", () => {
    const device = createDevice("evault");
    const start = battery(device);
    const steps = trace(device, 2400, 3);
    const percentTaken = ((sum(steps.map(({ A }) => A)) * 3) / 3600 / start.AHRtg) * 100;
    expect(Math.abs(percentTaken)).toBeGreaterThan(1);
    expect(Math.abs(start.SoC - percentTaken - steps.at(-1).SoC)).toBeLessThan(0.2);
    const byPower = steps.slice(0, 80).sort((a, b) => a.W - b.W);
    expect([byPower[0].W < -2000, byPower.at(-1).W > 2000]).toEqual([true, true]);
    expect(byPower[0].V - byPower.at(-1).V).toBeGreaterThan(0.3);
  });

  test("is still moving after a month", () => {
    const device = createDevice("evault");
    const days = trace(device, 30, 86_400);
    expect(days.filter(({ SoC, W }) => SoC < 30 || SoC > 80 || W === 0)).toEqual([]);
  });

  test("has cells that wander", () => {
    const steps = trace(createDevice("evault"), 50, 1, (device) =>
      Object.values(device.document().models[3].repeating),
    );
    const moves = (name) =>
      steps
        .slice(1)
        .flatMap((cells, at) => cells.map((cell, index) => Math.abs(cell[name] - steps[at][index][name])));
    expect(moves("CellV").filter(Boolean).length / moves("CellV").length).toBeGreaterThan(0.6);
    expect(moves("CellTmp").filter(Boolean).length / moves("CellTmp").length).toBeGreaterThan(0.3);
    expect(Math.max(...moves("CellV"))).toBeLessThanOrEqual(4);
  });

  test("can count charging as positive", () => {
    const [usual, flipped] = [undefined, "charge"].map((batteryPositive) =>
      battery(createDevice("evault", { batteryPositive })),
    );
    expect(flipped).toEqual({ ...usual, W: -usual.W, A: -usual.A });
  });
});

test("the container has one weak cell", () => {
  const low = reading(createDevice("container"), 805).flatMap(({ fixed, repeating }) =>
    Object.keys(repeating).flatMap((cell) =>
      repeating[cell].CellV < 3.2 ? [[fixed.StrIdx, fixed.ModIdx, +cell + 1]] : [],
    ),
  );
  expect(low).toEqual([[6, 10, 14]]);
});

describe("the hybrid", () => {
  const flows = (device) => {
    const [one, two, charge, discharge] = Object.values(reading(device, 160)[0].repeating).map(
      ({ DCW }) => DCW,
    );
    const [inverter, meter, storage] = [103, 203, 124].map((id) => reading(device, id)[0].fixed);
    return { pv: one + two, charge, discharge, inverter, meter, storage };
  };

  test("balances all day, with counters that never fall", () => {
    const steps = trace(createDevice("hybrid"), 48, 1800, flows);
    steps.forEach(({ pv, charge, discharge, inverter, meter, storage }, at) => {
      expect(inverter.DCW).toBe(pv + discharge - charge);
      expect(inverter.W).toBe(Math.round(inverter.DCW * 0.97));
      expect(Math.abs(inverter.W + meter.W - 1100)).toBeLessThanOrEqual(540);
      expect([storage.ChaSt === 4, storage.ChaSt === 3]).toEqual([charge > 0, discharge > 0]);
      expect(meter.TotWhExp).toBeGreaterThanOrEqual(steps[at - 1]?.meter.TotWhExp ?? 1);
    });
  });

  test("has sun by default, and none at night", () => {
    expect(flows(createDevice("hybrid")).pv).toBeGreaterThan(4000);
    const night = flows(createDevice("hybrid", { hour: 23 }));
    expect([night.pv, night.discharge > 0, night.inverter.W > 0]).toEqual([0, true, true]);
  });
});

test("a pin holds a point until it is released", () => {
  const [pinned, free] = [createDevice("rack"), createDevice("rack")];
  const pins = { "802.SoC": 125, "802.W_SF": 1, "805[3].CellV[7]": 2500, "1.Mn": "Other" };
  for (const [name, raw] of Object.entries(pins)) pinned.set(name, raw);
  for (const device of [pinned, free]) device.advance(3);
  expect(battery(pinned)).toMatchObject({ SoC: 12.5, W: battery(free).W * 10 });
  expect([reading(pinned, 805)[3].repeating[7].CellV, reading(pinned, 1)[0].fixed.Mn]).toEqual([
    2.5,
    "Other",
  ]);
  for (const name of Object.keys(pins)) pinned.release(name);
  expect(pinned.document()).toEqual(free.document());
});

test("wrong calls are refused", () => {
  const device = createDevice("rack");
  expect(() => createDevice("toString")).toThrow(/^PRESET_UNKNOWN/);
  expect(() => device.advance(NaN)).toThrow(/^VALUE_INVALID/);
  expect(() => device.set("802.SoC", 70000)).toThrow(/^VALUE_INVALID/);
  expect(() => device.set("805.V_SF", 0)).toThrow(/^POINT_AMBIGUOUS/);
  expect(() => device.raise("OVER_TEMP_ALRM")).toThrow(/such as OVER_TEMP_ALARM/);
  expect(() => device.raise("OVER_TEMP_ALARM", { string: 1 })).toThrow(/no string 1/);
});

test("its logs do not grow without end", () => {
  const device = createDevice("evault");
  for (let address = 0; address < 30_000; address++) device.requestLog.add({ fn: 3, address, count: 1 });
  expect(device.requests.length).toBeLessThanOrEqual(10_000);
  expect([device.requestLog.total, device.requests.at(-1).address]).toEqual([30_000, 29_999]);
});

test.each([1, 200])(
  "the meter of solar for %i houses sees the PV, the houses and whatever else draws",
  (houses) => {
    const [alone, shared] = [0, -4500 * houses].map((watts) => {
      const device = createDevice("solar", { houses, otherWatts: () => watts });
      device.advance(3);
      return { pv: reading(device, 103)[0].fixed.W / houses, grid: reading(device, 203)[0].fixed.W / houses };
    });
    expect(alone.pv).toBeGreaterThan(4000);
    expect(Math.abs(alone.grid + alone.pv - 1100)).toBeLessThan(560);
    expect(Math.abs(shared.grid - alone.grid + 4500)).toBeLessThan(10);
  },
);
