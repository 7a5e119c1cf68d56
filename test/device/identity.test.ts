import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startAgent } from "../../device/agent.js";
import { loadConfig } from "../../device/config/load.js";
import { troubles } from "../../device/service/health.js";
import { rig, running, sharedStandIn } from "../support/rig.js";
import { sourceOf } from "./control/devices.js";

const aws = sharedStandIn();
const RESTFUL = { pollSeconds: 0.1, reportSeconds: 1, detailSeconds: 5 };
const METERED = sourceOf([1, { Mn: "Maker", Md: "Meter" }], [203, { W: 100 }, { W_SF: 0 }]);

test.each(["with", "without"])(
  "a battery swapped %s a break has its own sign, totals and alarms at once",
  async (how) => {
    const it = await rig(aws, { device: RESTFUL });
    const pin = (points) => Object.entries(points).forEach(([name, raw]) => it.battery.set(name, raw));
    pin({ "802.W_SF": 1, "802.W": 10_000, "802.ChaSt": 4, "802.Evt1": 2 });
    await it.start();
    await expect.poll(() => it.head()?.derived.chargeWh).toBeGreaterThan(10);

    pin({ "1.SN": "NEW-1", "802.W": -200 });
    if (how === "with") it.simulator.faults = { reset: true, times: 1 };
    const isNew = ({ battery }) => Math.abs(battery.W) === 2000;
    await expect.poll(() => it.telemetry().some(isNew)).toBe(true);
    expect(it.telemetry().find(isNew).battery).toMatchObject({ W: 2000, total_charge_Wh: 0 });
    const changes = () => it.events().map(({ kind, change }) => `${kind} ${change}`);
    await expect.poll(() => changes().sort()).toEqual(["alarm raised", "alarm raised", "device replaced"]);
    expect(it.events().find(({ change }) => change === "replaced").reason).toMatch(
      /^Fortress eVault NEW-1 has/,
    );
  },
);

test.each([
  ["its serial is not in the head", "hybrid", "never"],
  ["the last scan saw serial 0", "hybrid", "scanned"],
  ["the last scan saw serial 0 in the head", METERED, "scanned"],
  ["the new one shows serial 0 at first", "hybrid", "at first"],
])("a meter swapped without a break is known at once when %s", async (_, source, blank) => {
  const it = await rig(aws, { source, device: { ...RESTFUL, reportSeconds: 0.2, detailSeconds: 0.5 } });
  function show(serial, Wh) {
    it.battery.set("1[1].SN", serial);
    it.battery.set("203.TotWhImp", Wh);
  }
  it.battery.set("203.TotWh_SF", 0);
  show("606111", 500_000);
  await it.start();
  const total = () => it.telemetry().at(-1)?.meter?.total_import_Wh;
  await expect.poll(total).toBe(500_000);
  if (blank === "scanned") {
    show("0", 0);
    it.simulator.faults = { reset: true, times: 1 };
    await it.polls(4);
  } else if (blank === "at first") {
    show("0", 40);
    await it.polls(3);
  }
  show("707222", 40);
  await expect.poll(total, { timeout: 5000 }).toBe(40);

  // Neither a later serial 0 nor a full read brings the old meter back.
  show("0", 20);
  await it.polls(3);
  show("707222", 50);
  await it.polls(8);
  await aws.idle();
  expect(it.events().filter(({ change }) => change === "replaced")).toMatchObject([
    { reason: expect.stringMatching(/707222 has taken the place of .*606111$/) },
  ]);
});

test("a cloned controller raises one alarm on both, which ends when it has gone", async () => {
  const device = { ...RESTFUL, writable: ["802.SocRsvMax"] };
  const it = await running(aws, { device, config: { timeoutSeconds: 1 } });
  const config = loadConfig(it.file);
  const stateDir = join(it.folder, "clone");
  cpSync(config.stateDir, stateDir, { recursive: true });
  const clone = await startAgent({ ...config, stateDir }, { debug() {}, info() {}, warn() {} });
  onTestFinished(() => clone.stop());

  for (const agent of [it.agent, clone])
    await expect
      .poll(() => troubles({ ...agent.status(), stuck: [] }))
      .toContain("another controller connects as this thing (TWIN_CONTROLLER)");
  const status = async () => (await it.client.list(it.thing))[0];
  await expect.poll(status).toMatchObject({ status: "stale", reason: "TWIN_CONTROLLER" });
  const { ts } = it.head();
  const due = it.due().length;
  it.battery.set("802.SoC", 123);
  await expect.poll(() => it.due().length).toBeGreaterThan(due);
  expect(await it.client.set(it.address, "802.SocRsvMax", 90)).toMatchObject({ outcome: "refused" });
  expect(it.battery.writes).toEqual([]);
  expect(it.head().ts).toBe(ts);
  // The refusal travels through the spool, and the reading before it stays there.
  await expect.poll(() => it.events().map(({ change }) => change)).toContain("refused");
  await aws.idle();
  expect((await it.history()).map(({ battery }) => battery.SoC_nom_fract)).not.toContain(0.123);

  await clone.stop();
  const twins = () => it.events().filter(({ name }) => name === "TWIN");
  await expect.poll(twins).toMatchObject([
    { kind: "agent", change: "raised", severity: "alarm" },
    { kind: "agent", change: "cleared", severity: "info" },
  ]);
  await expect.poll(() => it.head().models[1].fixed.SoC).toBe(123);
  expect((await status()).status).toBe("live");
  expect(it.faults()).not.toContain("TWIN_CONTROLLER");
});

test("a released twin, which removes the mark each time, makes one alarm and no flood", async () => {
  const it = await rig(aws);
  async function write(reported) {
    await it.update({ reported }, "sunbridge_agent");
    await aws.idle();
  }
  await write({ online: true, devices: { battery: "sunspec" } });
  for (let eviction = 0; eviction < 3; eviction++) {
    await write({ online: false });
    await write({ online: true, run: "new", twinSince: 5 });
    await write({ online: false });
    await write({ online: true, run: null, twinSince: null });
  }
  await write({ run: "new", twinSince: 5 });
  await write({ twinSince: null });
  await write({ online: false });
  expect(it.events().map(({ name, change }) => `${name} ${change}`)).toEqual([
    "AGENT lost",
    "TWIN raised",
    "AGENT back",
    "TWIN cleared",
    "AGENT lost",
  ]);
});
