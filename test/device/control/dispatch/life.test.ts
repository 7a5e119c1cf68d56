import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { owedReleases } from "../../../../device/doctor/dispatch.js";
import { agentFindings } from "../../../../device/doctor/from-agent.js";
import { loadConfig } from "../../../../device/config/load.js";
import { createDevice, serve } from "../../../../local/simulator/index.js";
import { runCli } from "../../../support/processes.js";
import { sharedStandIn } from "../../../support/rig.js";
import { AS_FOUND, controlsOf, desk, inverter } from "./desk.js";

const aws = sharedStandIn();
const switches = (it) =>
  it.battery.writes.filter(({ point }) => point === "704.WSetEna").map(({ value }) => value);

const failures = (findings) => findings.filter(({ verdict }) => verdict === "FAIL").map(({ text }) => text);

describe("an order", () => {
  test("is on disk before the first write, shown, audited, and released on request", async () => {
    const it = await desk(aws, { pollSeconds: 60 });
    const holds = [];
    const file = join(it.stateDir, "battery", "dispatch.json");
    it.battery.onWrite(() => holds.push(JSON.parse(readFileSync(file, "utf8")).dispatch.hold?.found.points));
    expect(await it.order("600:2000 60:0")).toMatchObject({ point: "dispatch", outcome: "applied" });
    expect(it.controls()).toMatchObject({ WSetEna: 1, WSetMod: 1, WSet: -2000 });
    expect(it.state().desired).toBeUndefined();
    expect(it.head().dispatch).toMatchObject({
      state: "running",
      model: 704,
      timer: true,
      maxDischargeW: 3500,
      by: "ada",
      slot: { W: 2000 },
      slotsLeft: 1,
      writes: it.battery.writes.length,
    });

    expect(await it.order("", { by: "bob" })).toMatchObject({ outcome: "applied" });
    expect(it.controls()).toMatchObject(AS_FOUND);
    for (const hold of holds) expect(hold).toEqual(AS_FOUND);
    expect(it.head().dispatch).toMatchObject({ state: "idle", last: { cause: "requested" } });
    await expect.poll(it.causes).toEqual(["requested", "requested"]);
    expect(it.named("START")).toMatchObject([{ value: 2000, issuer: "ada", dispatch: { id: "order-1" } }]);
    expect(it.named("END")[0].reason).toContain("by bob");
  });

  test("that is refused leaves the one in force, as does a raw write", async () => {
    const it = await desk(aws, { writable: ["704.WSet"] });
    await it.order("600:1000");
    const writes = it.battery.writes.length;
    for (const [slots, more, outcome, reason] of [
      ["60:1000 60:4001", {}, "refused", "maxChargeW"],
      ["60:-3600", {}, "refused", "WDisChaRteMax"],
      ["60:1e3", {}, "refused", "step 1"],
      ["60:500", { from: 1000 }, "expired", "had ended"],
      ["60:500", { map: "other" }, "refused", "map has changed"],
    ])
      expect(await it.order(slots, more)).toMatchObject({ outcome, reason: expect.stringContaining(reason) });
    expect((await it.client.set(it.address, "704.WSet", 5)).reason).toContain("a dispatch is in control");
    expect(it.battery.writes).toHaveLength(writes);
    expect(it.dispatch()).toMatchObject({ state: "running", id: "order-1" });
  });

  test("is refused where the config has no dispatch, and the head does not grow", async () => {
    const it = await desk(aws, { dispatch: undefined });
    expect((await it.order("60:1000")).reason).toContain("config does not allow");
    expect((await it.order("")).outcome).toBe("applied");
    expect(it.head().dispatch).toBeUndefined();
  });

  test("writes nothing if the hold cannot be saved", async () => {
    const it = await desk(aws);
    mkdirSync(join(it.stateDir, "battery", "dispatch.json.new"));
    expect(await it.order("60:1000")).toMatchObject({ outcome: "failed" });
    expect(it.battery.writes).toEqual([]);
  });

  test("never switches on a setpoint that did not take", async () => {
    const it = await desk(aws);
    it.battery.set("704.WSet", 77);
    expect(await it.order("60:1000 60:500")).toMatchObject({ outcome: "failed" });
    expect(switches(it)).toEqual([]);
    expect(it.controls()).toMatchObject(AS_FOUND);
    expect(it.dispatch().state).toBe("idle");
  });
});

describe("a schedule", () => {
  test("runs with no cloud through steps of the clock, back to back, and feeds the timer rarely", async () => {
    const it = await desk(aws);
    await it.order("3600:1000 60:1000 60:-500 60 60:0 60:300");
    const online = it.offline();
    await expect.poll(() => it.agent.status().cloud.connected).toBe(false);
    const writes = it.battery.writes.length;
    it.wallError = -86_400_000;
    await it.polls(3);
    expect(it.battery.writes).toHaveLength(writes);
    it.skip(601);
    await expect.poll(() => it.battery.writes.length).toBe(writes + 1);

    it.skip(3000);
    await expect.poll(() => it.controls().WSetRvrtTms).toBeLessThanOrEqual(70);
    it.skip(60);
    await expect.poll(() => it.controls().WSet).toBe(500);
    expect(switches(it)).toEqual([1]);
    it.skip(60);
    await it.released();
    it.skip(180);
    await expect.poll(() => it.dispatch().state).toBe("idle");
    expect(switches(it)).toEqual([1, 0]);
    online();
    await expect.poll(it.causes).toEqual(["ended", "ended", "ended", "missed", "missed"]);
  });

  test("asks for no energy past the end of a slot that the agent stalled through", async () => {
    const it = await desk(aws);
    await it.order("600:3600");
    it.skip(3600);
    await expect.poll(it.causes).toEqual(["ended"]);
    const { askedWh, deliveredWh } = it.named("END")[0].dispatch;
    expect(askedWh).toBeGreaterThan(580);
    expect(askedWh).toBeLessThanOrEqual(600);
    expect(deliveredWh).toBeUndefined();
  });

  test("reports a battery that does not follow, and writes again what it forgets", async () => {
    const it = await desk(aws);
    await it.order("600:3600");
    it.skip(31);
    await expect.poll(() => it.dispatch().following).toBe(false);
    it.battery.set("802.W", 3600);
    it.setControls({ WSetEna: 0 });
    await expect.poll(() => switches(it)).toEqual([1, 0, 1]);
    await expect
      .poll(() => it.named("NOT_FOLLOWED").map(({ change }) => change))
      .toEqual(["raised", "cleared"]);
  });

  test.each([
    ["alarm", "waiting", (it) => it.battery.raise("OVER_TEMP_ALARM")],
    ["reserve", "waiting", (it) => it.battery.set("802.SoC", 10)],
    ["unreadable", "waiting", (it) => it.battery.set("802.W", -32768)],
    ["opposite", "idle", (it) => it.battery.set("802.W", 1000)],
    ["requested", "idle", (it) => it.client.set(it.address, "802.SetOp", "DISCONNECT")],
  ])("is released for the cause %s, and is then %s", async (cause, state, provoke) => {
    const it = await desk(aws, { writable: ["802.SetOp"] });
    await it.order("600:-1000 600:500");
    await provoke(it);
    await it.released();
    await expect.poll(it.dispatch).toMatchObject({ state, last: { cause } });
  });
});

describe("a release", () => {
  test("puts the timer back though an earlier setting will not go back", async () => {
    const it = await desk(aws);
    await it.order("600:1000");
    it.battery.set("704.WSet", -1000);
    await it.order("");
    await expect.poll(it.controls).toMatchObject({ ...AS_FOUND, WSet: -1000 });
  });

  test("that local mode refuses is an alarm, and is tried until it reads back", async () => {
    const it = await desk(aws);
    await it.order("600:1000");
    it.battery.set("802.LocRemCtl", 1);
    await expect.poll(it.causes).toEqual(["local"]);
    expect((await it.order("")).outcome).toBe("unknown");
    expect(it.head().dispatch.state).toBe("releasing");
    it.skip(10);
    await expect.poll(it.faults).toContain("DISPATCH_NOT_RELEASED");
    it.battery.release("802.LocRemCtl");
    await it.released();
    await expect
      .poll(() => it.named("NOT_RELEASED").map(({ change }) => change))
      .toEqual(["raised", "cleared"]);
  });

  test.each([
    ["the same boot", undefined, 500],
    ["another boot", "other", 77],
  ])("is done when the agent has stopped; with no cloud, later slots run after %s", async (_, boot, WSet) => {
    const it = await desk(aws);
    await it.order("600:1000 600:-500");
    await it.stop();
    expect(it.controls()).toMatchObject(AS_FOUND);
    it.offline();
    it.skip(601);
    await it.boot({}, boot);
    await it.polls(3);
    await expect.poll(() => it.controls().WSet).toBe(WSet);
    expect(it.dispatch().state).toBe(boot ? "waiting" : "running");
  });

  test.each([
    ["nothing changed", {}],
    ["dispatch taken from the config", { dispatch: undefined }],
    ["the device renamed", { name: "renamed" }],
    ["another model in its map", {}, inverter("1", { model: { id: 715, fixed: { LocRemCtl: 0 } } })],
  ])("follows a crash, with no cloud and %s", async (_, change, firmware = undefined) => {
    const it = await desk(aws);
    await it.order("600:1000");
    await it.crash();
    if (firmware) it.battery.swap(firmware);
    if (firmware) it.setControls({ WSetEna: 1, WSet: -1000 });
    expect(it.controls().WSetEna).toBe(1);
    it.offline();
    await it.boot(change, "other");
    await it.released();
  });

  test("follows a crash, with both the thing and the device renamed", async () => {
    const it = await desk(aws);
    await it.order("600:1000");
    await it.crash();
    const file = join(it.stateDir, "battery", "dispatch.json");
    writeFileSync(file, readFileSync(file, "utf8").replace(it.thing, "former"));
    await it.boot({ name: "renamed" });
    await it.released();
  });

  test.each([
    ["running", "600:1000 600:500", 2],
    ["waiting", "600:1000", 1],
  ])("follows the loss of the state folder, where the shadow says %s", async (state, slots, ends) => {
    const it = await desk(aws);
    await it.order(slots);
    const online = it.offline();
    await expect.poll(() => it.agent.status().cloud.connected).toBe(false);
    // As the head stands when the slot began during an outage.
    const { slot } = it.head().dispatch;
    const next = { ...slot, from: slot.from - 60_000 };
    if (state === "waiting") await it.update({ reported: { dispatch: { state, slot: null, next } } });
    await it.crash();
    rmSync(it.stateDir, { recursive: true });
    online();
    await it.boot();
    await expect.poll(it.controls).toMatchObject({ WSetEna: 0, WSetRvrtTms: 0 });
    await expect
      .poll(() => it.named("END"))
      .toMatchObject(Array(ends).fill({ issuer: "ada", dispatch: { cause: "restart" } }));
  });

  test("that is owed fails the doctor, and SIGTERM waits for one", async () => {
    const it = await desk(aws);
    await it.order("600:1000");
    await it.crash();
    const doctor = async () => (await runCli(["doctor", "--config", it.file])).stdout;
    expect(await doctor()).toMatch(/FAIL +dispatch +battery: a release is owed/);
    expect(failures(owedReleases(loadConfig(it.file), { version: "0.3.0" }))).toEqual([
      expect.stringContaining("Upgrade"),
    ]);
    const agent = it.spawn();
    await it.released();
    await it.order("600:1000");
    expect(await doctor()).toMatch(
      /ok +dispatch battery +running; by model 704, up to 4000 W of charge and 3500 W/,
    );
    agent.child.kill("SIGTERM");
    await agent.exited;
    expect(it.controls()).toMatchObject(AS_FOUND);
  });

  test("puts nothing of one device on another, and says that the first may still be held", async () => {
    const it = await desk(aws);
    await it.order("600:1000 600:500");
    await it.crash();
    it.battery.swap(inverter("2"));
    it.setControls({ WSet: 5 });
    await it.boot();
    await expect.poll(it.causes).toEqual(expect.arrayContaining(["restart", "swapped"]));
    await expect
      .poll(() => it.named("NOT_RELEASED"))
      .toMatchObject([{ change: "raised", severity: "alarm" }]);
    expect(it.controls().WSet).toBe(5);

    const config = loadConfig(it.file);
    const held = [expect.stringContaining("may still be at its setpoint")];
    await it.stop();
    expect(failures(owedReleases(config, undefined))).toEqual(held);
    await it.boot();
    expect(failures(agentFindings(config, it.agent.status()))).toEqual(held);
    await it.order("");
    expect(failures(agentFindings(config, it.agent.status()))).toEqual([]);
  });

  test("goes to the old address when the name has been given to another device", async () => {
    const it = await desk(aws);
    await it.order("600:1000");
    await it.crash();
    const other = createDevice(inverter("2"));
    const simulator = await serve({ units: { 1: other } });
    onTestFinished(() => simulator.close());
    it.battery.set("802.LocRemCtl", 1);
    await it.boot({ modbus: simulator.url });
    const alarms = () => it.named("NOT_RELEASED").map(({ change }) => change);
    await expect.poll(alarms).toEqual(["raised"]);
    it.battery.release("802.LocRemCtl");
    await it.released();
    await expect.poll(alarms).toEqual(["raised", "cleared"]);
    expect([other.writes, controlsOf(other).WSetEna]).toEqual([[], 0]);
  });
});
