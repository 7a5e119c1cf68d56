import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { Twin } from "../../../device/cloud/twin.js";
import { Faults } from "../../../device/host/log.js";
import { manualClock } from "../../support/manual-clock.js";

const OTHER = { version: "1", online: true, run: "other" };

function agent() {
  const clock = manualClock();
  const link = Object.assign(new EventEmitter(), { insistent: false });
  const faults = new Faults({ debug() {}, info() {}, warn() {} });
  const cloud = { thing: "t", timeoutMs: 10_000, clock, link, faults, timeline: { now: clock.wall } };
  const twin = new Twin(cloud, () => undefined);
  const own = () => ({ version: "1", online: true, ...twin.state });
  /** Gets the shadow, and signs it. */
  function find(reported) {
    twin.fetched({ reported, desired: {} });
    twin.held({ reported, desired: {} });
    twin.held({ reported: own(), desired: {} });
  }
  async function reconnect(reported, afterMs = 1000) {
    link.emit("down");
    await clock.advance(afterMs);
    find(reported);
  }
  return { clock, link, own, find, reconnect, stands: () => faults.of("twin") !== undefined };
}

test("a crash, late wills, a flaky link, a deleted shadow and a stand-by raise no alarm", async () => {
  const it = agent();
  it.find(OTHER);
  for (let cut = 0; cut < 20; cut++) await it.reconnect({ ...it.own(), online: false });
  it.find({ version: "1", online: true });
  await it.reconnect({ online: false });
  await it.reconnect(OTHER, 3_600_000);
  expect(it.stands()).toBe(false);
  await it.reconnect(OTHER);
  expect(it.stands()).toBe(true);
});

test("a released twin is found, given little time, and keeps one alarm", async () => {
  const it = agent();
  it.find({});
  await it.reconnect({ version: "0.1.0", online: true });
  const { twinSince } = it.own();
  await it.reconnect({ version: "0.1.0", online: true });
  expect([it.stands(), it.link.insistent, it.own().twinSince]).toEqual([true, true, twinSince]);
});

test("an agent takes up a standing alarm, which ends after a minute connected, even in pieces", async () => {
  const it = agent();
  it.find({ ...OTHER, twinSince: 5 });
  expect([it.own().twinSince, it.link.insistent]).toEqual([5, false]);
  await it.clock.advance(40_000);
  await it.reconnect(it.own(), 600_000);
  await it.clock.advance(19_000);
  expect(it.stands()).toBe(true);
  const marked = it.own();
  await it.clock.advance(1000);
  it.find(marked);
  expect([it.stands(), it.own().twinSince]).toEqual([false, undefined]);
});
