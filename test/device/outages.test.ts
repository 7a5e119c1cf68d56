import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { systemClock } from "../../device/host/clock.js";
import { Journal } from "../../device/spool/journal.js";
import { rig, running, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

const times = (readings) => readings.map(({ battery }) => battery.timestamp);
const discharged = (readings) => readings.map(({ battery }) => battery.total_discharge_Wh);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

/** A discharge so strong that the totals move at every poll. */
async function busyRig() {
  const it = await rig(aws, { device: { reportSeconds: 0.15 } });
  for (const [point, raw] of Object.entries({
    W: 30_000,
    W_SF: 1,
    ChaSt: 3,
    // Power far beyond the ratings would be doubted for the first polls.
    WHRtg_SF: 2,
  }))
    it.battery.set(`802.${point}`, raw);
  let volts = 5000;
  it.battery.onRequest(() => it.battery.set("802.V", ++volts));
  return it;
}

async function readings(it, count) {
  const target = it.due().length + count;
  await expect.poll(() => it.due().length).toBeGreaterThanOrEqual(target);
}

async function reported(it) {
  const before = it.head()?.ts;
  await expect.poll(() => it.head()?.ts).not.toBe(before);
  await expect.poll(() => it.state("sunbridge_agent")?.reported.online).toBe(true);
}

/** Waits until all that is spooled by now is stored. With slow answers, the spool is never empty as a whole. */
async function drained(it) {
  await expect.poll(() => it.agent.status().cloud.answering).toBe(true);
  const journal = new Journal(join(it.folder, "state/battery/spool/journal"));
  const unconfirmed = () => journal.read().entries.map(({ id }) => id);
  const last = Math.max(...unconfirmed());
  await expect
    .poll(() => [unconfirmed().filter((id) => id <= last), it.status().spool.segments])
    .toEqual([[], 0]);
  // Nor are slow Lambdas ever idle while readings come.
  it.simulator.faults = { silence: true };
  await aws.idle();
  it.simulator.faults = {};
}

test("an outage leaves no hole: the live state goes first, and the backlog is only stored", async () => {
  const it = await (await busyRig()).start();
  // Answers take longer than the time between readings.
  aws.faults.deliver = () => [200];
  await reported(it);
  const shown = it.head().ts;
  await expect.poll(() => it.status().reportedTs ?? 0).toBeGreaterThan(shown);
  const online = it.offline();
  await expect.poll(() => it.agent.status().cloud.connected).toBe(false);
  const [firstOffline, seen] = [it.due().length, aws.messages.length];
  await expect.poll(async () => (await it.client.get(it.address)).status).toBe("offline");
  await readings(it, 5);
  const offline = it.due().slice(firstOffline);
  online();
  await drained(it);

  expect(times(await it.history())).toEqual(expect.arrayContaining(offline));
  expect(times(it.telemetry()).filter((ts) => offline.includes(ts))).toEqual([]);
  const sent = aws.messages
    .slice(seen)
    .filter(({ direction }) => direction === "in")
    .map(({ topic }) => topic);
  expect(sent.indexOf(`${it.topic("sunspec_battery")}/update`)).toBeLessThan(
    sent.findIndex((topic) => topic.startsWith("$aws/rules/")),
  );
  await expect
    .poll(() => it.events().map(({ kind, change }) => `${kind} ${change}`))
    .toEqual(["agent lost", "agent back"]);
});

test("an alarm that lasts one poll is not missed, online or offline", async () => {
  const it = await running(aws, { device: { reportSeconds: 60, detailSeconds: 60 } });
  let shown = false;
  let armed = false;
  it.battery.onRequest(() => {
    it.battery.set("802.Evt1", armed ? 2 : 0);
    [shown, armed] = [armed, false];
  });
  const blip = async () => {
    armed = true;
    await expect.poll(() => armed || shown).toBe(false);
    await it.polls(2);
  };
  await blip();
  const online = it.offline();
  await blip();
  online();
  const alarms = () =>
    it
      .events()
      .filter(({ kind }) => kind === "alarm")
      .sort((a, b) => a.timestamp - b.timestamp);
  await expect
    .poll(() => alarms().map(({ change }) => change))
    .toEqual(["raised", "cleared", "raised", "cleared"]);
  expect(alarms()[0]).toMatchObject({ name: "OVER_TEMP_ALARM", severity: "alarm", point: "802.Evt1" });
});

test("an alarm that stands across a restart is raised once", async () => {
  const it = await rig(aws);
  it.battery.raise("OVER_TEMP_WARNING");
  for (let run = 0; run < 2; run++) {
    await it.start();
    await it.inSync();
    await drained(it);
    await it.stop();
  }
  expect(it.events().filter(({ kind }) => kind === "alarm")).toMatchObject([
    { change: "raised", severity: "warning" },
  ]);
});

test("totals survive a restart, and the loss of stateDir during an outage", async () => {
  const it = await (await busyRig()).start();
  await expect.poll(() => it.head()?.derived?.dischargeWh).toBeGreaterThan(100);
  await it.stop();
  await it.start();
  await reported(it);
  await it.stop();
  rmSync(join(it.folder, "state"), { recursive: true });
  const online = it.offline();
  await it.start();
  await readings(it, 3);
  online();
  await drained(it);
  const totals = discharged(await it.history());
  expect(totals).not.toContain(undefined);
  expect(totals).toEqual(sorted(totals));
});

test("totals do not fall when stateDir is behind the shadow, as after a power cut", async () => {
  const it = await (await busyRig()).start();
  const [state, backup] = [join(it.folder, "state"), join(it.folder, "backup")];
  await reported(it);
  cpSync(state, backup, { recursive: true });
  const saved = it.head().derived.dischargeWh;
  await expect.poll(() => it.head().derived.dischargeWh).toBeGreaterThan(saved + 100);
  await it.stop();
  rmSync(state, { recursive: true });
  cpSync(backup, state, { recursive: true });
  it.battery.set("802.W", 500);
  const online = it.offline();
  await it.start();
  await readings(it, 3);
  online();
  await drained(it);
  const totals = discharged(await it.history());
  expect(totals).toEqual(sorted(totals));
});

test("totals do not fall when the state file is damaged during an outage", async () => {
  const it = await (await busyRig()).start();
  await reported(it);
  const online = it.offline();
  await readings(it, 8);
  await it.stop();
  writeFileSync(join(it.folder, "state/battery/state.json"), '{"form');
  it.battery.set("802.W", 500);
  await it.start();
  await readings(it, 2);
  online();
  await drained(it);
  const totals = discharged(await it.history());
  expect(totals).toEqual(sorted(totals));
});

test("energy is counted across a failed poll", async () => {
  const it = await busyRig();
  await it.start({ pollSeconds: 0.5, reportSeconds: 0.5, detailSeconds: 60 });
  await expect.poll(() => it.head()?.derived?.dischargeWh).toBeGreaterThan(0);
  it.simulator.faults = { reset: true, times: 2 };
  await expect.poll(() => it.status().failedPolls).toBe(1);
  await it.polls(2);
  await drained(it);
  const counted = (await it.history()).filter(({ battery }) => battery.total_discharge_Wh > 0);
  const [wh, ms] = [discharged(counted), times(counted)].map((all) => all.at(-1) - all[0]);
  expect(wh / (ms / 3_600_000) / 300_000).toBeCloseTo(1, 1);
});

test("a small step back of the clock does not put a reading before an earlier one", async () => {
  const it = await busyRig();
  let error = 1500;
  await it.start({ clock: { ...systemClock, wall: () => Date.now() + error } });
  await reported(it);
  error = 0;
  await readings(it, 3);
  expect(it.due()).toEqual(sorted([...new Set(it.due())]));
});

test("a controller that boots in 1970, and whose clock then steps ahead, gets true times and sound totals", async () => {
  const it = await busyRig();
  let error = -Date.now();
  const began = Date.now();
  const online = it.offline();
  await it.start({ clock: { ...systemClock, wall: () => Date.now() + error } });
  await readings(it, 3);
  error = 365 * 86_400_000;
  await readings(it, 3);
  online();
  await expect.poll(() => it.telemetry().length).toBeGreaterThan(1);
  const due = it.due().length;
  await drained(it);

  const history = await it.history();
  expect(history.length).toBeGreaterThanOrEqual(due);
  for (const ts of times(history)) expect(ts).toSatisfy(() => ts > began - 2000 && ts <= Date.now());
  expect(discharged(history).at(-1)).toBeLessThanOrEqual((300_000 * (Date.now() - began)) / 3_600_000);
  expect(it.faults()).toContain("CLOCK_WRONG");
  expect(it.head().link.since).toBeGreaterThan(began - 2000);
});

test("a stateDir that cannot be written degrades to live reporting, with a warning", async () => {
  const it = await busyRig();
  writeFileSync(join(it.folder, "state"), "a file where the folder should be");
  await it.start();
  await expect.poll(() => it.telemetry().length).toBeGreaterThan(3);
  expect(it.logged.filter(({ subject }) => subject === "battery spool")).toMatchObject([
    { code: "DISK_UNWRITABLE" },
  ]);
});
