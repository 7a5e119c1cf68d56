import { describe, expect, test } from "vitest";
import { systemClock } from "../../../../device/host/clock.js";
import { measure } from "../../../../telemetry/measure/measure.js";
import { rig, sharedStandIn } from "../../../support/rig.js";

const aws = sharedStandIn();
const LIMITS = { maxChargeW: 2500, maxDischargeW: 2500 };

/** An agent and a battery with physics, for which seconds pass together. */
async function site(source, faults, { device, simulated } = {}) {
  const it = await rig(aws, {
    source,
    simulated: { inverter: source !== "hybrid", ...simulated },
    device: { dispatch: LIMITS, readBackSeconds: 0.1, ...device },
  });
  const { battery } = it;
  it.simulator.faults = faults;
  battery.suffer(faults);
  const settings = () =>
    Object.values(battery.document().models).flatMap(({ id, fixed }) =>
      Object.entries(fixed).filter(([name]) => id === 704 || /^(StorCtl|InW|OutW|InOut|ChaGri)/.test(name)),
    );
  const found = settings();
  let [skipped, orders] = [0, 0];
  const clock = {
    ...systemClock,
    monotonic: () => systemClock.monotonic() + skipped,
    wall: () => systemClock.wall() + skipped,
  };
  await it.start({ clock });
  await it.inSync();
  return Object.assign(it, {
    dispatch: () => it.status().dispatch,
    watts: () => measure(battery.document()).battery.W,
    /** AWS's clock would take back the seconds that have passed. */
    async cutOff() {
      it.offline();
      await expect.poll(() => it.agent.status().cloud.connected).toBe(false);
    },
    async pass(seconds, step = seconds) {
      for (let passed = 0; passed < seconds; passed += step) {
        battery.advance(step);
        skipped += step * 1000;
        await it.polls(2);
      }
    },
    async order(slots) {
      const id = `order-${++orders}`;
      await it.update({ desired: { dispatch: { id, from: "now", slots } } });
      await expect.poll(() => it.head()?.commands?.dispatch?.value).toBe(id);
      return it.head().commands.dispatch;
    },
    async endsAsFound(cause) {
      await expect.poll(it.dispatch).toMatchObject({ state: "idle", last: { cause } });
      expect(battery.commanded).toBeUndefined();
      expect(settings()).toEqual(found);
    },
  });
}
const near = (watts) => expect.toSatisfy((found) => Math.abs(found - watts) <= Math.abs(watts) * 0.06);

describe("a schedule runs, and leaves the device as it was found", () => {
  test.each([
    ["evault", { leftTimer: 5 }, true],
    ["evault", { franklinV10: true, alwaysLocal: true }, false],
    ["evault", { franklinV12: true, alwaysLocal: true, leftTimer: 30 }, false],
    ["evault", { percentOnly: true }, false],
    ["hybrid", { ignoreBadWindow: true, leftTimer: 5 }, true],
    ["hybrid", { refuseBadWindow: true }, true],
  ])("on %s with %j", async (source, faults, timer) => {
    const it = await site(source, faults, { device: { writeInLocalMode: !!faults.alwaysLocal } });
    const powers = [2400, -2000, 0, -600, 900];
    expect(await it.order(powers.map((W) => `60:${W}`).join(" "))).toMatchObject({ outcome: "applied" });
    expect(it.dispatch().timer).toBe(timer);
    await it.cutOff();
    for (const W of powers) {
      await expect.poll(() => it.battery.commanded).toMatchObject({ leastW: near(W), mostW: near(W) });
      await it.pass(8);
      expect(it.watts()).toEqual(near(W));
      await it.pass(52);
    }
    await it.endsAsFound("ended");
    expect(it.dispatch().writes).toBe(it.battery.writes.length);
  });
});

test.each(["evault", "hybrid"])("the timer of %s is fed, and frees it from a lost agent", async (source) => {
  const it = await site(source, {});
  await it.order("1000:300");
  await it.cutOff();
  const writes = it.battery.writes.length;
  await it.pass(990, 330);
  expect(it.battery.commanded.mostW).toBe(300);
  expect(it.battery.writes.length - writes).toBeLessThanOrEqual(2);
  // Time passes for the device alone.
  it.battery.advance(25);
  expect(it.battery.commanded).toBeUndefined();
});

test("a device that always says local is refused, unless the config overrides it", async () => {
  const it = await site("evault", { alwaysLocal: true });
  expect(await it.order("60:1000")).toMatchObject({
    outcome: "refused",
    reason: expect.stringMatching(/local/),
  });
  expect(it.battery.writes).toEqual([]);
});

test("a hybrid with both models is driven by 124", async () => {
  const it = await site("hybrid", {}, { simulated: { inverter: true } });
  await it.order("60:-1500");
  await it.pass(1);
  expect(it.watts()).toBe(-1500);
  expect(it.battery.writes.filter(({ point }) => point.startsWith("704"))).toEqual([]);
});

test.each([
  ["evault", 2000],
  ["hybrid", -2000],
])("%s, which reverses a setpoint of %d W, is released with its schedule", async (source, W) => {
  const it = await site(source, { reverseSetpoint: true });
  await it.order(`600:${W} 600:${W}`);
  await it.pass(15, 5);
  await it.endsAsFound("opposite");
});

test("a battery that turns slowly is not taken for one that flows the wrong way", async () => {
  const it = await site("evault", { slowRamp: 100 });
  expect(it.watts()).toBeLessThan(-2000);
  await it.order("600:2000");
  await it.pass(35, 5);
  expect(it.dispatch()).toMatchObject({ state: "running", following: false });
  await it.pass(30);
  expect(it.dispatch()).toMatchObject({ state: "running", following: true });
});

test("a setpoint that reads back and has no effect is an event", async () => {
  const it = await site("hybrid", { ignoreSetpoint: true });
  await it.order("600:500");
  await it.pass(32, 8);
  await expect.poll(it.events).toContainEqual(expect.objectContaining({ name: "DISPATCH_NOT_FOLLOWED" }));
});

test.each(["evault", "hybrid"])("%s is told again what a reboot made it forget", async (source) => {
  const it = await site(source, {});
  // Against its own flow, to which the reboot takes it back.
  const W = -Math.sign(it.watts()) * 1500;
  await it.order(`600:${W}`);
  await it.pass(2, 1);
  it.battery.reboot();
  it.battery.advance(1);
  await it.polls(3);
  await it.pass(2, 1);
  expect(it.dispatch()).toMatchObject({ state: "running" });
  expect(it.watts()).toEqual(near(W));
});

test("flash that wears out under a dispatch is an alarm, until the timer frees the battery", async () => {
  const it = await site("evault", {});
  await it.order("60:1000");
  it.simulator.faults = { wearOut: it.battery.writes.length };
  expect(await it.order("")).toMatchObject({ outcome: "unknown" });
  await it.pass(11);
  await expect.poll(it.events).toContainEqual(expect.objectContaining({ name: "DISPATCH_NOT_RELEASED" }));
  await it.pass(60);
  expect(it.battery.commanded).toBeUndefined();
  await expect.poll(() => it.dispatch().state).toBe("idle");
});
