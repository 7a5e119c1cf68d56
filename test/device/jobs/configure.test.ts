import { cpSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../../device/config/load.js";
import { systemClock } from "../../../device/host/clock.js";
import { configure } from "../../../device/jobs/configure/configure.js";
import { FINISH_MS } from "../../../device/polled-devices.js";
import { createDevice, serve } from "../../../local/simulator/index.js";
import { freePort } from "../../support/ports.js";
import { collect, rig, sharedStandIn } from "../../support/rig.js";
import { desk, inverter } from "../control/dispatch/desk.js";

const aws = sharedStandIn();
const CALM = { reportSeconds: 3600, detailSeconds: 3600 };
const quiet = { debug() {}, info() {}, warn() {} };
let jobs = 0;

function run(
  it,
  { set = {}, ...args },
  { id = `job-${++jobs}`, signal = new AbortController().signal } = {},
) {
  const job = { id, signal, args: { set: Object.entries(set), ...args }, progress() {} };
  return configure(job, { agent: it.agent, config: loadConfig(it.file), clock: systemClock, log: quiet });
}

async function started(device = {}) {
  const it = await (await rig(aws, { source: inverter(), device: { ...CALM, ...device } })).start();
  await it.inSync();
  return it;
}

async function another() {
  const served = await serve({ units: { 1: createDevice(inverter("2")) }, port: await freePort() });
  onTestFinished(() => served.close());
  return served.url;
}

const nowhere = async () => `tcp://127.0.0.1:${await freePort()}`;
const statusOf = (it, name) => it.agent.status().devices.find((device) => device.name === name);
const listed = (it) => Object.keys(it.state("sunbridge_agent").reported.devices);
const SUCCEEDED = { status: "SUCCEEDED" };

test("a sign is put right, and stays so after a restart", async () => {
  const it = await started({ batteryPositive: "charge" });
  it.battery.set("802.W", 500);
  const args = { set: { "battery.batteryPositive": "discharge" } };
  expect(await run(it, args, { id: "sign" })).toMatchObject(SUCCEEDED);
  await expect.poll(() => it.telemetry().at(-1)?.battery.W).toBe(-500);

  await it.stop();
  it.battery.set("802.W", 600);
  await it.start();
  await expect.poll(() => it.telemetry().at(-1)?.battery.W).toBe(-600);
  expect(it.agent.overlaid().inForce).toEqual(["battery.batteryPositive=discharge"]);
  expect(await run(it, args, { id: "sign" })).toMatchObject(SUCCEEDED);

  await it.stop();
  await it.start({ batteryPositive: undefined });
  expect(it.faults()).toContain("OVERLAY_SET_ASIDE");
  expect((await run(it, { unset: ["battery"] })).details.reason).toContain("dropped battery.batteryPositive");
  expect(it.faults()).not.toContain("OVERLAY_SET_ASIDE");
});

test("a device comes, goes and comes back, while the other runs on", async () => {
  const it = await started();
  const { polls } = it.status();
  const set = { "second.source": await another(), "second.reportSeconds": "3600" };
  expect(await run(it, { set })).toMatchObject(SUCCEEDED);
  await expect.poll(() => listed(it)).toEqual(["battery", "second"]);
  expect(await run(it, { remove: ["second"] })).toMatchObject(SUCCEEDED);
  await expect.poll(() => listed(it)).toEqual(["battery"]);
  expect(await run(it, { set })).toMatchObject(SUCCEEDED);
  await expect.poll(() => collect(it.client.history(`${it.thing}/second`))).toHaveLength(2);

  expect(it.status()).toMatchObject({ failedPolls: 0, polls: expect.toSatisfy((now) => now > polls) });
  expect(it.logged.filter(({ message }) => message.startsWith("battery: found"))).toHaveLength(1);
});

test("no reading is lost, even those that AWS has not answered when the device restarts", async () => {
  const it = await started({ reportSeconds: 0.3, sampleSeconds: 0.05 });
  let watts = 0;
  const moving = setInterval(() => it.battery.set("802.W", ++watts), 20);
  onTestFinished(() => clearInterval(moving));
  await it.polls(5);
  expect(await run(it, { set: { "battery.reportSeconds": "0.4" } })).toMatchObject(SUCCEEDED);
  await it.polls(5);
  const online = it.offline();
  await it.polls(5);
  const offline = run(it, { set: { "battery.reportSeconds": "0.5" }, trialSeconds: 0.3 });
  expect((await offline).details.reason).toContain("battery was not reported within 0.3 s");
  clearInterval(moving);
  online();
  await expect.poll(() => it.agent.status().cloud.answering).toBe(true);
  expect(await run(it, { unset: ["battery"] })).toMatchObject(SUCCEEDED);
  const due = it.due();
  await expect
    .poll(async () => (await it.history()).map(({ battery }) => battery.timestamp))
    .toEqual(expect.arrayContaining(due));
  expect(due.length).toBeGreaterThan(10);
});

test("a source that does not answer, or a meter that is not there, leaves no trace", async () => {
  const it = await started();
  const set = { "battery.source": await another(), "ghost.source": await nowhere() };
  expect(await run(it, { set, trialSeconds: 1 })).toMatchObject({ status: "FAILED" });
  const moved = await run(it, { set: { "battery.source": await nowhere() }, trialSeconds: 0.3 });
  expect(moved).toMatchObject({
    status: "FAILED",
    details: { reason: expect.stringContaining("battery was not read") },
  });
  expect(it.logged.filter(({ message }) => message.startsWith("battery: found"))).toHaveLength(1);

  expect(await run(it, { set: { "battery.meterIndex": "3" } })).toMatchObject({
    status: "FAILED",
    details: { reason: expect.stringContaining("has no meter 3") },
  });
  expect((await run(it, { unset: ["batery"] })).details.reason).toContain("nothing changed");

  const added = await run(it, { set: { "ghost.source": await nowhere() }, trialSeconds: 1 });
  expect(added).toMatchObject({
    status: "FAILED",
    details: { reason: expect.stringContaining("ghost was not read") },
  });
  expect([it.state("sunspec_ghost"), statusOf(it, "ghost"), it.agent.overlaid().inForce]).toEqual([
    undefined,
    undefined,
    [],
  ]);
});

test("a profile that may be another device's is named in the result", async () => {
  const it = await (await rig(aws, { device: CALM })).start();
  const { details } = await run(it, { set: { "battery.profile": "goodwe" } });
  expect(details.reason).toContain("battery: the profile goodwe may not be this device's");
});

test("a device that never answered is kept as it is set, and can be given its right address", async () => {
  const it = await (await rig(aws, { device: { ...CALM, modbus: await nowhere() } })).start();
  const slower = await run(it, { set: { "battery.pollSeconds": "0.1" } });
  expect(slower).toMatchObject({
    ...SUCCEEDED,
    details: { reason: expect.stringContaining("still does not") },
  });
  expect((await run(it, { set: { "battery.source": await another() } })).details.reason).toBe("in force");
  expect(it.faults()).not.toContain("MODBUS_UNREACHABLE");
});

test("a kill in mid-trial, a cancelled job and a full disk each leave the settings as they were", async () => {
  const it = await started();
  const state = join(it.folder, "state");
  const args = { set: { "battery.detailSeconds": "1800" } };
  const abort = new AbortController();
  const online = it.offline();
  const trial = run(it, args, { id: "killed", signal: abort.signal });
  await expect.poll(() => it.agent.overlaid().inForce).toHaveLength(1);
  cpSync(state, `${state}.killed`, { recursive: true });
  abort.abort();
  await trial;
  online();
  await expect.poll(() => it.status().link?.reachable).toBe(true);

  await it.stop();
  rmSync(state, { recursive: true });
  cpSync(`${state}.killed`, state, { recursive: true });
  await it.start();
  expect(await run(it, args, { id: "killed" })).toMatchObject({
    status: "FAILED",
    details: { code: "TRIAL_INTERRUPTED" },
  });
  await expect.poll(() => it.status().link?.reachable).toBe(true);

  mkdirSync(join(state, "configured.json.new", "in-the-way"), { recursive: true });
  expect(await run(it, { set: { "battery.health": "false" } })).toMatchObject({ status: "FAILED" });
  expect(it.agent.overlaid().inForce).toEqual([]);
});

test("a battery's heartbeat goes on while its device restarts", async () => {
  let held;
  const after = (ms, then) =>
    held && ms === FINISH_MS ? (held.push(then), () => {}) : systemClock.after(ms, then);
  const it = await rig(aws, { device: { ...CALM, controllerHeartbeat: true } });
  it.battery.set("802.CtrlHb", 7);
  await it.start({ clock: { ...systemClock, after } });
  await it.inSync();
  const beats = () => it.battery.writes.map(({ value }) => value);

  // The restart waits for a report that AWS never answers, until the test lets it go on.
  aws.faults.lose = () => true;
  it.battery.set("802.Evt1", 1);
  await it.polls(2);
  held = [];
  const { devices, ...rest } = it.agent.overlaid();
  const restart = it.agent.reconfigure({ ...rest, devices: [{ ...devices[0], reportSeconds: 60 }] });
  await expect.poll(() => held).not.toEqual([]);
  const [polls, count] = [it.status().polls, beats().length];
  await expect.poll(() => beats().length).toBeGreaterThan(count);
  expect(it.status().polls).toBeLessThanOrEqual(polls + 1);
  for (const then of held) then();
  held = aws.faults.lose = undefined;
  await restart;
  await expect.poll(() => beats().length).toBeGreaterThan(count + 1);
  expect(beats()).toEqual(beats().map((_, at) => 8 + at));
});

test("a battery is not changed while it is dispatched, and can be dispatched afterwards", async () => {
  const it = await desk(aws);
  const args = { set: { "battery.reportSeconds": "1800" } };
  await it.order("600:2000");
  expect(await run(it, args)).toMatchObject({
    status: "REJECTED",
    details: { reason: expect.stringContaining("being dispatched") },
  });
  expect(await run(it, { set: { "second.source": await another() } })).toMatchObject(SUCCEEDED);
  expect(it.dispatch().state).toBe("running");
  await it.order("30 600:2000");
  expect(it.dispatch().state).toBe("waiting");
  expect(await run(it, args)).toMatchObject({ status: "REJECTED" });
  await it.order("3600 600:2000");
  expect(await run(it, args)).toMatchObject(SUCCEEDED);
  expect(it.dispatch()).toMatchObject({ state: "waiting", next: { W: 2000 } });
  expect(await it.order("600:1000")).toMatchObject({ outcome: "applied" });
  expect(await it.order("600:5000")).toMatchObject({ outcome: "refused" });
});

test.each([
  [{ set: { "battery.writable": "802.SetOp", "battery.health": "false" } }],
  [{ set: { endpoint: "x" } }],
  [{ files: [] }],
])("%j is rejected whole", async (args) => {
  const it = await (await rig(aws, { source: inverter(), device: CALM })).start();
  expect(await run(it, args)).toMatchObject({ status: "REJECTED" });
  expect(it.agent.overlaid().inForce).toEqual([]);
});
