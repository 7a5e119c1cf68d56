import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { systemClock } from "../../../device/host/clock.js";
import { serve } from "../../../local/simulator/index.js";
import { runCli } from "../../support/processes.js";
import { collect, rig, running, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();

const WRITABLE = ["802.SetOp", "802.AlmRst", "802.SoCRsvMin", "802.SocRsvMax", "803.StrSetCon[0]"];
const CALM = { writable: WRITABLE, reportSeconds: 60, detailSeconds: 60, readBackSeconds: 0.3 };
const controlled = (device, options) => running(aws, { device: { ...CALM, ...device }, ...options });

/** Models 1 and 123. */
const registers = [0x5375, 0x6e53, 1, 66, ...Array(66).fill(0), 123, 24, ...Array(24).fill(0), 0xffff, 0];
const LIMITER = { blocks: [{ address: 40000, registers }] };

const desire = (it, fixed, extra) => it.update({ desired: { models: { 1: { fixed, ...extra } } } });
const writes = (it) => it.battery.writes.map(({ point, value }) => `${point}=${value}`);
async function outcome(it, point) {
  await expect
    .poll(() => it.head().commands?.[`1_${point}`] !== undefined && it.state().desired)
    .toBeUndefined();
  const { outcome, reason } = it.head().commands[`1_${point}`];
  return `${outcome}: ${reason}`;
}

test("`set` writes in real units, reports at once, clears desired and leaves an event", async () => {
  const it = await controlled();
  const set = await runCli(["set", it.address, "802.SoCRsvMin", "20"], { env: aws.env });
  expect([set.code, set.stdout + set.stderr]).toEqual([0, expect.stringContaining("applied")]);
  expect(writes(it)).toEqual(["802.SoCRsvMin=200"]);
  expect(it.state()).toMatchObject({ reported: { models: { 1: { fixed: { SoCRsvMin: 200 } } } } });
  expect(it.state().desired).toBeUndefined();
  const applied = { kind: "command", change: "applied", point: "802.SoCRsvMin", value: 200 };
  await expect.poll(() => collect(it.client.events(it.address))).toMatchObject([applied]);
  expect((await runCli(["set", it.address, "802.SetInvState", "1"], { env: aws.env })).code).toBe(1);
});

test("a written value is reported with its outcome, although a poll was half done", async () => {
  const it = await rig(aws, { device: { ...CALM, pollSeconds: 0.05 } });
  await it.start({ modbus: `${it.simulator.url}&maxRead=16&gapMs=15` });
  await it.inSync();
  for (const percent of [21, 22, 23, 24]) {
    await it.client.set(it.address, "802.SoCRsvMin", percent);
    expect(it.head().models[1].fixed.SoCRsvMin).toBe(percent * 10);
  }
});

test("CONNECT is written although the register reads 1, each time that it is asked for", async () => {
  const it = await controlled();
  for (let round = 0; round < 3; round++)
    expect((await it.client.set(it.address, "802.SetOp", "CONNECT")).outcome).toBe("applied");
  expect(writes(it)).toEqual(Array(3).fill("802.SetOp=1"));
});

test("registers that clear themselves are written once, a string's too", async () => {
  const it = await controlled();
  expect((await it.client.set(it.address, "802.AlmRst", 1)).outcome).toBe("applied");
  expect((await it.client.set(it.address, "803.StrSetCon", "DISCONNECT")).outcome).toBe("applied");
  await it.polls(10);
  expect(it.battery.writes.map(({ value }) => value)).toEqual([1, 2]);
  await expect.poll(() => it.whole().models[2].repeating[0].StrSt & 2).toBe(0);
  await expect
    .poll(() => it.events().some(({ kind, change }) => kind === "contactor" && change === "opened"))
    .toBe(true);
});

test.each([
  ["a point that is not listed", { SetInvState: 1 }, /not in this device's writable list/],
  ["a read-only point", { SoC: 1 }, /read-only/],
  ["an unknown point", { Soc: 1 }, /no such point/],
  ["a value outside the enum", { SetOp: 3 }, /one of 1, 2/],
  ["an enum's name", { SetOp: "CONNECT" }, /not of type enum16/],
  ["a fraction", { SoCRsvMin: 1.5 }, /not of type uint16/],
  ["more than 100 %", { SocRsvMax: 1001 }, /more than 100/],
  ["reserves out of order", { SocRsvMax: 1 }, /SoCRsvMin <= SocRsvMax/],
  ["an array", { SetOp: [2] }, /must be a number/],
  ["another model's id", { SetOp: 2 }, /is 802, not the id given/, { id: 803 }],
])("%s is refused", async (_, fixed, reason, extra) => {
  const it = await controlled();
  await desire(it, fixed, extra);
  expect(await outcome(it, Object.keys(fixed)[0])).toMatch(new RegExp(`^refused: .*${reason.source}`));
  expect(writes(it)).toEqual([]);
});

test("nothing is writable by default, and nothing in local mode", async () => {
  const [closed, local] = [await controlled({ writable: undefined }), await controlled()];
  local.battery.set("802.LocRemCtl", 1);
  for (const it of [closed, local]) await desire(it, { SetOp: 2 });
  expect(await outcome(closed, "SetOp")).toMatch(/^refused: .*writable list/);
  expect(await outcome(local, "SetOp")).toBe("refused: the device is in local mode");
  expect([...writes(closed), ...writes(local)]).toEqual([]);
});

test("two reserves that move together are written in the order that keeps them valid", async () => {
  const it = await controlled();
  await it.client.set(it.address, "802.SocRsvMax", 40);
  await desire(it, { SoCRsvMin: 500, SocRsvMax: 600 });
  expect(await outcome(it, "SoCRsvMin")).toMatch(/^applied/);
  expect(writes(it).slice(1)).toEqual(["802.SocRsvMax=600", "802.SoCRsvMin=500"]);
});

test("a write that is acknowledged and ignored has failed", async () => {
  const it = await controlled();
  it.battery.set("802.SoCRsvMin", 150);
  await desire(it, { SoCRsvMin: 250 });
  expect(await outcome(it, "SoCRsvMin")).toMatch(/^failed: .*reads back 150/);
});

test("a write that times out is not repeated", async () => {
  const it = await rig(aws, { device: CALM });
  await it.start({ modbus: `${it.simulator.url}&timeoutMs=400` });
  await it.inSync();
  it.simulator.faults = { lostWriteReply: true };
  await desire(it, { SetOp: 1 });
  expect(await outcome(it, "SetOp")).toMatch(/^unknown: the write was not answered/);
  expect(writes(it)).toEqual(["802.SetOp=1"]);
});

test("while the device is away an action expires, and a setting waits for it", async () => {
  const it = await controlled({ actionSeconds: 1 });
  const { port } = it.simulator;
  await it.simulator.close();
  await expect.poll(() => it.head().link.reachable).toBe(false);
  await desire(it, { SetOp: 2, SoCRsvMin: 300 });
  await expect.poll(() => it.head().commands?.["1_SetOp"].outcome).toBe("expired");
  expect(it.state().desired).toEqual({ models: { 1: { fixed: { SoCRsvMin: 300 } } } });
  it.simulator = await serve({ units: { 1: it.battery }, port });
  expect(await outcome(it, "SoCRsvMin")).toMatch(/^applied/);
  expect(writes(it)).toEqual(["802.SoCRsvMin=300"]);
});

test("an action given while the agent was away is aged by AWS's clock", async () => {
  const it = await controlled({ actionSeconds: 0.5 });
  await it.stop();
  const given = JSON.parse((await desire(it, { SetOp: 2 })).payload.transformToString()).timestamp;
  await expect.poll(() => Date.now() / 1000).toBeGreaterThan(given + 1);
  await it.start();
  expect(await outcome(it, "SetOp")).toMatch(/^expired/);
  expect(writes(it)).toEqual([]);
});

test("a command given before the map changed is refused", async () => {
  const it = await controlled();
  await it.stop();
  await desire(it, { SoCRsvMin: 300 });
  it.battery.swap("long-module");
  await it.start();
  expect(await outcome(it, "SoCRsvMin")).toMatch(/^refused: the device's map has changed/);
  expect(writes(it)).toEqual([]);
});

test.each([
  ["the head", "evault", "802.SoCRsvMin", "802.SoC_SF"],
  ["a part", LIMITER, "123.WMaxLimPct", "123.WMaxLimPct_SF"],
])("a value in %s is not written under another scale factor", async (_, source, point, factor) => {
  const it = await rig(aws, { source, device: { ...CALM, writable: [point] } });
  it.battery.set(factor, -1);
  await it.start();
  await it.inSync();
  expect((await it.client.set(it.address, point, 30)).outcome).toBe("applied");
  await it.stop();
  await it.client.set(it.address, point, 40, { timeoutSeconds: 0 });
  it.battery.set(factor, -2);
  await it.start();
  await expect.poll(() => it.state().desired).toBeUndefined();
  expect(Object.values(it.head().commands)).toMatchObject([
    { outcome: "refused", reason: expect.stringContaining("scale factor has changed") },
  ]);
  expect(writes(it)).toEqual([`${point}=300`]);
});

test("a setting given before the device was ever read waits for it", async () => {
  const it = await rig(aws, { device: CALM });
  const { port } = it.simulator;
  await it.simulator.close();
  await desire(it, { SoCRsvMin: 300 });
  await it.start();
  await expect.poll(() => it.head()?.link.reachable).toBe(false);
  it.simulator = await serve({ units: { 1: it.battery }, port });
  expect(await outcome(it, "SoCRsvMin")).toMatch(/^applied/);
});

test("an action that grows old on its way to the wire is not written", async () => {
  const it = await rig(aws, { device: CALM });
  let held = 0;
  const [wall, monotonic] = [() => Date.now() + held, () => systemClock.monotonic() + held];
  await it.start({ clock: { ...systemClock, wall, monotonic } });
  await it.inSync();
  // The model's header is the last thing read before a write.
  it.battery.onRequest(({ count }) => count === 2 && (held += 61_000));
  await desire(it, { SetOp: 2 });
  expect(await outcome(it, "SetOp")).toMatch(/^expired/);
  expect(writes(it)).toEqual([]);
});

test("commands that waited run in the order in which they were given", async () => {
  const it = await controlled();
  await it.stop();
  const string = { desired: { models: { 2: { repeating: { 0: { StrSetCon: 2 } } } } } };
  const given = JSON.parse((await it.update(string)).payload.transformToString()).timestamp;
  await expect.poll(() => Date.now() / 1000).toBeGreaterThan(given + 1);
  await desire(it, { SetOp: 1 });
  await it.start();
  await outcome(it, "SetOp");
  expect(it.battery.writes.map(({ value }) => value)).toEqual([2, 1]);
});

test("junk made of emptied objects is cleared too, and refused once", async () => {
  const it = await controlled();
  await it.stop();
  for (const inner of [1, null]) await it.update({ desired: { husk: { inner } } });
  expect(it.state().desired).toEqual({ husk: {} });
  await it.start();
  await expect.poll(() => it.state().desired).toBeUndefined();
  expect(it.logged.filter(({ outcome }) => outcome)).toHaveLength(1);
});

test("a command runs once through doubled messages, a lost clearing and a restart", async () => {
  const it = await controlled();
  aws.faults.deliver = () => [0, 0];
  aws.faults.lose = ({ clientId, topic }) => clientId === it.thing && topic.endsWith("battery/update");
  await desire(it, { SetOp: 2 });
  await expect.poll(() => it.logged.some(({ outcome }) => outcome === "applied")).toBe(true);
  await it.stop();
  aws.faults.lose = undefined;
  await it.start();
  expect(await outcome(it, "SetOp")).toMatch(/^applied/);
  expect(writes(it)).toEqual(["802.SetOp=2"]);
});

test("a kill during the write ends in `unknown`", async () => {
  const it = await rig(aws, { device: CALM });
  const agent = it.spawn();
  it.battery.onWrite(() => agent.child.kill("SIGKILL"));
  await expect.poll(() => it.head()?.ts).toBeDefined();
  await desire(it, { SetOp: 2 });
  await agent.exited;
  await it.start();
  expect(await outcome(it, "SetOp")).toMatch(/^unknown: the agent stopped/);
  expect(writes(it)).toEqual(["802.SetOp=2"]);
});

test("clearing a command does not erase a newer one", async () => {
  const it = await controlled({ readBackSeconds: 60 });
  let newer;
  // The agent learns of the newer command only when its clearing meets a version conflict.
  aws.faults.deliver = ({ payload }) => (newer && !/"(c|clientToken)":/.test(payload) ? [] : undefined);
  it.battery.onWrite(() => {
    if (newer) return;
    // The device is busy, which holds the clearing back, until the newer command is in the shadow.
    queueMicrotask(() => (it.simulator.faults = { exception: 6 }));
    newer = desire(it, { SoCRsvMin: 400 }).then(() => (it.simulator.faults = {}));
  });
  await desire(it, { SoCRsvMin: 300 });
  await expect
    .poll(() => it.head().commands?.["1_SoCRsvMin"])
    .toMatchObject({ value: 400, outcome: "applied" });
  expect(writes(it)).toEqual(["802.SoCRsvMin=300", "802.SoCRsvMin=400"]);
});

test("junk that fills the shadow is refused and cleared, and reporting goes on", async () => {
  const it = await controlled({ reportSeconds: 0.25 });
  const many = Array.from({ length: 60 }, (_, at) => `"k${at}":${at}`).join();
  const junk = `{"__proto__":{"polluted":1},"models":{"1":{"fixed":{${many}},"constructor":1},"x":[1]},"blob":"${"x".repeat(5400)}",${many}}`;
  await it.update({ desired: JSON.parse(junk) });
  await expect.poll(() => it.head().commands !== undefined && it.state().desired).toBeUndefined();
  it.battery.set("802.SoC", 444);
  await expect.poll(() => it.head().models[1].fixed.SoC).toBe(444);
  expect(new Set(Object.values(it.head().commands).map(({ outcome }) => outcome))).toEqual(
    new Set(["refused"]),
  );
  expect([writes(it), {}.polluted]).toEqual([[], undefined]);
});

test("a command that cannot be recorded is refused", async () => {
  const it = await controlled();
  mkdirSync(join(it.folder, "state/battery/state.json.new"));
  await desire(it, { SetOp: 2 });
  expect(await outcome(it, "SetOp")).toMatch(/^refused: stateDir cannot be written/);
  expect(writes(it)).toEqual([]);
});

test("the controller heartbeat rises and wraps with no cloud at all", async () => {
  const it = await rig(aws, { device: { controllerHeartbeat: true } });
  it.battery.set("802.CtrlHb", 65533);
  it.offline();
  await it.start();
  await expect
    .poll(() => writes(it).slice(0, 3))
    .toEqual(["802.CtrlHb=65534", "802.CtrlHb=0", "802.CtrlHb=1"]);
});
