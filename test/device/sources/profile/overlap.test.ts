import { expect, test } from "vitest";
import { eventually, HASTY } from "../sunspec/rig.js";
import { GOODWE } from "./example.js";
import { blocksFrom, derOf, profiled, text } from "./rig.js";

const VARIANTS = `sunspec: false
models: [{ id: 1, points: { Mn: { value: Acme } } }]
variants:
  - { name: low, when: [{ at: 4, is: [5] }], models: [{ id: 802, points: { W: { at: 10, type: s16 }, V: { at: 11 } } }] }
  - { name: high, when: [{ at: 4, is: [6] }], models: [{ id: 802, points: { W: { at: 10, type: s16, scale: 10 } } }] }`;
const unitOf = (kind) => blocksFrom({ 4: kind, 10: [7, 50] });
const power = async (reading) => derOf(await reading).battery.W;

/** Holds the next call of a method back, until `release`. */
function holdNext(object, method) {
  const held = {};
  const gate = new Promise((resolve) => (held.release = resolve));
  held.reached = new Promise((reach) => {
    object[method] = async (...args) => {
      Reflect.deleteProperty(object, method);
      reach();
      await gate;
      return object[method](...args);
    };
  });
  return held;
}

test("a full reading that spans a break is not decoded as the old device's", async () => {
  const { reader, device, server } = await profiled(unitOf(5), { profile: VARIANTS });
  expect(await power(reader.readRoutine())).toBe(-7);
  const held = holdNext(reader.unit, "read");
  const full = reader.readAll();
  await held.reached;
  server.faults.hangUp = true;
  await expect(reader.readRoutine()).rejects.toThrow();
  device.swap(unitOf(6));
  delete server.faults.hangUp;
  expect(await eventually(() => power(reader.readRoutine()))).toBe(-70);
  held.release();
  expect(await power(full)).toBe(-70);
});

test("a slow call's failure does not undo the recognition of a device", async () => {
  const { reader } = await profiled(GOODWE);
  const held = holdNext(reader.chain, "readAll");
  const full = reader.readAll();
  expect((await reader.readRoutine()).map.profile).toBe("goodwe");
  held.release();
  expect((await full).map.profile).toBe("goodwe");
});

test("calls that overlap a search share its result", async () => {
  const { reader } = await profiled(GOODWE);
  const readings = await Promise.all([reader.readRoutine(), reader.readAll()]);
  expect(readings.map(({ map }) => map.profile)).toEqual(["goodwe", "goodwe"]);
});

test("on RTU, a device that ignores unknown addresses is read again after a lost reply", async () => {
  const options = { framing: "rtu+tcp", faults: { silentRefusal: true }, settings: HASTY };
  const profile = VARIANTS.replace("Mn: { value: Acme }", "SN: { at: 20, type: text, size: 2 }");
  const { reader, server } = await profiled(blocksFrom({ 4: 6, 10: 7, 20: text("A", 2) }), {
    profile,
    ...options,
  });
  await eventually(() => reader.readRoutine());
  server.faults.silence = true;
  await expect(reader.readRoutine()).rejects.toThrow();
  delete server.faults.silence;
  expect(await eventually(() => power(reader.readRoutine()))).toBe(-70);
});

test("a device that closes its connection between requests is read, by one map", async () => {
  const { reader, server } = await profiled(unitOf(5), {
    profile: VARIANTS,
    faults: { idleClose: 5 },
    settings: "gapMs=30",
  });
  const first = await eventually(() => reader.readRoutine());
  const second = await eventually(() => reader.readAll());
  expect([await power(second), second.map === first.map, server.stats.connections > 3]).toEqual([
    -7,
    true,
    true,
  ]);
});
