import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { systemClock } from "../../device/clock.js";
import { rig, running, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

const BUSY = { device: { reportSeconds: 0.15 }, config: { timeoutSeconds: 1 } };
const times = (readings) => readings.map(({ battery }) => battery.timestamp);
const discharged = (readings) => readings.map(({ battery }) => battery.total_discharge_Wh);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

/** A discharge so strong that the totals move at every poll. */
async function busyRig() {
  const it = await rig(aws, BUSY);
  for (const [point, raw] of Object.entries({
    W: 30_000,
    W_SF: 1,
    ChaSt: 3,
    WChaRteMax: 65535,
    WDisChaRteMax: 65535,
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

async function drained(it) {
  await expect
    .poll(() => it.agent.status().cloud.answering && it.status().spool)
    .toMatchObject({ recent: 0, segments: 0 });
  await aws.idle();
}

test("an outage leaves no hole: the live state goes first, and the backlog is only stored", async () => {
  const it = await (await busyRig()).start();
  await it.inSync();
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
  const it = await running(aws, { device: { reportSeconds: 60, detailSeconds: 60 }, config: BUSY.config });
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
  await it.inSync();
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
