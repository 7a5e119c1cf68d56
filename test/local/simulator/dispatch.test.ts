import { expect, test } from "vitest";
import { createDevice } from "../../../local/simulator/index.js";
import { measure } from "../../../telemetry/measure/measure.js";

function bench(preset, faults = {}, options = { inverter: preset !== "hybrid" }) {
  const device = createDevice(preset, options);
  device.suffer(faults);
  const [model] = device.map.withId(options.inverter ? 704 : 124);
  const write = (points) => {
    for (const [name, raw] of Object.entries(points)) {
      const { offset, point } = model.slot(name);
      device.write(model.address + offset, [raw >>> 16, raw & 0xffff].slice(-point.size));
    }
  };
  const after = (seconds) => (device.advance(seconds), measure(device.document()));
  return { device, model, write, after, watts: (seconds = 1) => after(seconds).battery.W };
}
const near = (watts) => expect.toSatisfy((found) => Math.abs(found - watts) <= Math.abs(watts) * 0.06);
const CHARGE = { WSetMod: 1, WSet: -2000, WSetEna: 1 };

test.each(["evault", "rack", "container", "long-module"])("%s obeys 704, and shows no PV", (preset) => {
  const { device, write, watts, after } = bench(preset);
  const rated = device.map.withId(702)[0];
  const half = (rated.get("WMax") * rated.step("WMax")) / 2;
  write({ WSetPct: 500, WSetEna: 1 });
  expect(device.commanded).toEqual({ model: 704, leastW: -half, mostW: -half });
  expect(watts()).toEqual(near(-half));
  write({ WSetMod: 1 });
  expect(watts()).toBe(0);
  write({ WSet: -1000 });
  expect(watts()).toEqual(near(1000 * rated.step("WMax")));
  expect(after(1).pv).toBeFalsy();
  write({ WSetEna: 0 });
  expect(device.commanded).toBeUndefined();
});

test("704's timer restarts on a write, and then reverts", () => {
  const { device, model, write } = bench("evault");
  write({ WSetRvrtTms: 10, ...CHARGE });
  device.advance(8);
  write({ WSet: -2000 });
  device.advance(9);
  expect([model.get("WSetRvrtRem"), device.commanded.mostW]).toEqual([1, 2000]);
  device.advance(1);
  expect(device.commanded).toBeUndefined();
});

test("the hybrid keeps to 124's window, takes from the grid only if allowed, and keeps its timer", () => {
  const { device, write, watts, after } = bench("hybrid", {}, { hour: 0 });
  write({ OutWRte: 0, StorCtl_Mod: 2 });
  expect(watts()).toBe(0);
  write({ InOutWRte_RvrtTms: 5, OutWRte: -5000 });
  expect(watts()).toBe(0);
  write({ ChaGriSet: 1 });
  const { battery, meter } = after(1);
  expect(battery.W).toBe(1500);
  expect(meter.W).toBeGreaterThan(2000);
  expect(watts(3)).toBeLessThan(0);
  write({ OutWRte: 10_000, InWRte: -10_000, StorCtl_Mod: 1 });
  expect(watts(4)).toBe(-3000);
  device.advance(1);
  expect(device.commanded).toBeUndefined();
});

test("704 on a hybrid sets the output, so PV goes to the battery", () => {
  const { write, watts } = bench("hybrid", {}, { inverter: true });
  write({ ...CHARGE, WSet: 4000 });
  expect(watts()).toBeGreaterThan(500);
});

test("a window that is inside out is dropped, or refused", () => {
  const ignoring = bench("hybrid", { ignoreBadWindow: true });
  ignoring.write({ InWRte: 0, StorCtl_Mod: 3, OutWRte: -5000 });
  expect(ignoring.model.get("OutWRte")).toBe(10_000);
  const refusing = bench("hybrid", { refuseBadWindow: true });
  refusing.write({ InWRte: 0, OutWRte: -5000 });
  expect(() => refusing.write({ StorCtl_Mod: 3 })).toThrow(expect.objectContaining({ exceptionCode: 3 }));
});

test.each([
  [{ franklinV10: true }, 2000, 2000],
  [{ franklinV12: true }, 0, 2000],
  [{ alwaysLocal: true }, 2000, undefined],
  [{ reverseSetpoint: true }, -2000, undefined],
])("with %j, a charge gives %d W, and after its timer %s", (faults, during, later) => {
  const { device, write, watts } = bench("evault", faults);
  write({ WSetRvrtTms: 10, ...CHARGE });
  expect(watts()).toEqual(near(during));
  device.advance(10);
  expect(device.commanded?.mostW).toBe(later);
});

test.each([{ leftTimer: 5 }, { rebootEvery: 5 }])("with %j, a setpoint lapses", (faults) => {
  const { device, write, watts } = bench("evault", faults);
  write(CHARGE);
  expect(watts(4)).toEqual(near(2000));
  device.advance(1);
  expect(device.commanded).toBeUndefined();
});

test("a setpoint may be ignored, or reached slowly", () => {
  const [free, ignoring, slow] = [{}, { ignoreSetpoint: true }, { slowRamp: 100 }].map((faults) =>
    bench("evault", faults),
  );
  for (const { write } of [ignoring, slow]) write(CHARGE);
  expect(ignoring.watts()).toBe(free.watts());
  const before = slow.watts();
  expect(slow.watts(10) - before).toEqual(near(1000));
  expect(slow.watts(60)).toEqual(near(2000));
});

test("worn flash refuses writes, and missing points return when the fault is mended", () => {
  const { device, model, write } = bench("evault", { wearOut: 2, percentOnly: true });
  expect(() => write({ WSet: 1 })).toThrow("not implemented");
  expect(() => write({ WSetPct: 1, WSetEna: 1, WSetMod: 0 })).toThrow("worn out");
  device.suffer({});
  expect(model.get("WSetRvrtTms")).toBe(0);
});

test("a device with no battery to steer cannot have an inverter", () => {
  expect(() => createDevice("solar", { inverter: true })).toThrow(/^OPTION_UNUSED/);
});
