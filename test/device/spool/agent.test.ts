import { appendFileSync, cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { systemClock } from "../../../device/host/clock.js";
import { Faults } from "../../../device/host/log.js";
import { Spool } from "../../../device/spool/spool.js";
import { backlogTopic } from "../../../protocol/names.js";
import { collect, rig, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();

test("a first reading waits for AWS's time, which a 404 does not give", async () => {
  const it = await rig(aws);
  const began = Date.now();
  const notFound = `${it.topic("sunspec_battery")}/get/rejected`;
  aws.faults.deliver = ({ topic }) => (topic === notFound ? undefined : []);
  await it.start({ clock: { ...systemClock, wall: () => Date.now() - 3_600_000 } });
  await expect.poll(() => aws.published(notFound)).not.toEqual([]);
  await it.polls(4);
  aws.faults.deliver = undefined;
  aws.faults.cut(it.thing);
  await expect.poll(() => it.head()?.ts).toBeDefined();

  const [missing] = aws.published(notFound);
  expect(missing).toEqual({ code: 404, message: expect.any(String), clientToken: expect.any(String) });
  const { ts, link } = it.patches()[0].reported;
  expect(Math.min(ts, link.since)).toBeGreaterThan(began - 2000);
});

test("what a renamed device spooled is stored under its old name, without its shadows", async () => {
  const it = await rig(aws);
  const began = Date.now();
  const online = it.offline();
  const clock = { ...systemClock, wall: () => Date.now() - began };
  await it.start({ name: "old", clock });
  await it.polls(1);
  it.battery.raise("OVER_TEMP_WARNING");
  await it.polls(3);
  await it.stop();
  const spooled = it.due().length;
  expect(spooled).toBeGreaterThan(0);

  const state = join(it.folder, "state");
  cpSync(join(state, "old"), join(state, "foreign"), { recursive: true });
  writeFileSync(join(state, "foreign/state.json"), JSON.stringify({ format: 1, thing: "another" }));
  const faults = new Faults(console);
  const charger = new Spool({ folder: join(state, "wallbox/spool"), limitBytes: Infinity, clock, faults });
  charger.append({ reading: { format: 1, ts: began, connectors: { 1: { status: "Available" } } } });
  charger.close();

  online();
  await it.start({ clock });
  const history = () => collect(it.client.history(`${it.thing}/old`));
  await expect.poll(history).toHaveLength(spooled);
  expect((await history())[0].battery.timestamp).toBeGreaterThan(began - 2000);
  expect(aws.published(`dt/sunbridge/${it.thing}/old/event`)).toMatchObject([{ name: "OVER_TEMP_WARNING" }]);
  const batches = (device) => aws.published(backlogTopic(it.thing, device));
  await expect.poll(() => batches("wallbox")[0]?.kind).toBe("charger");
  expect(batches("foreign")).toEqual([]);
  expect(it.patches("sunspec_old")).toEqual([]);
});

test.each([0, 1])("a renamed device's damaged journal, with %i to send, is reported once", async (count) => {
  const it = await rig(aws);
  const folder = join(it.folder, "state/old/spool");
  const spool = new Spool({ folder, limitBytes: Infinity, clock: systemClock, faults: new Faults(console) });
  const event = { timestamp: Date.now(), kind: "alarm", name: "A", change: "raised", severity: "alarm" };
  const id = spool.append({ event });
  if (count === 0) spool.confirm([id]);
  spool.close();
  for (const name of ["journal", "corrections"]) appendFileSync(join(folder, name), "torn\n");

  for (let start = 0; start < 2; start++) {
    await it.start();
    await expect.poll(it.faults).not.toContain("SPOOL_DAMAGED");
    await it.stop();
  }
  expect(it.logged.filter(({ code }) => code === "SPOOL_DAMAGED").map(({ subject }) => subject)).toEqual([
    "old spool journal",
    "old spool corrections",
  ]);
  expect(await collect(it.client.events(`${it.thing}/old`))).toHaveLength(count);
  expect(existsSync(join(folder, "journal.damaged"))).toBe(true);
});
