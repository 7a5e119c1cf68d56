import { IoT } from "@aws-sdk/client-iot";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { Aws } from "../../client/aws/aws.js";
import { Shadows } from "../../client/aws/shadows.js";
import { findStack } from "../../client/aws/stack.js";
import { wholeFleet } from "../../client/fleet/complete.js";
import { latestOf, readFleet, rowsOf } from "../../client/fleet/read.js";
import { fleetKeys } from "../../client/fleet/rows.js";
import { Records } from "../../client/store/records.js";
import { retire } from "../../client/things/retire.js";
import { retireDevice } from "../../client/things/retire-device.js";
import { noteStanding } from "../../lambda/backlog/standing.js";
import { noteDeletion, noteUpdate } from "../../lambda/ingest/fleet-row.js";
import { ingest } from "../../lambda/ingest/ingest.js";
import { runCli } from "../support/processes.js";
import { openStandIn } from "../support/stand-in.js";
import { callsDuring, owner } from "./api/fixture.js";
import { battery, cloudOf, head } from "./fixture.js";

const MINUTE = Date.UTC(2026, 0, 1);
let aws, cloud, records, iot;

beforeAll(async () => {
  aws = await openStandIn();
  cloud = cloudOf(aws);
  iot = new IoT(aws.config);
  const sdk = new Aws(aws.config);
  const { table } = await findStack(sdk);
  records = new Records(sdk, async () => table);
});
afterAll(() => aws.close());

const reading = (fixed, ts = Date.now(), make = "Fortress") =>
  head(ts, { models: { 0: { id: 1, fixed: { Mn: make } }, 1: battery(fixed) } });
const agent = (thing, reported) => cloud.update(thing, "sunbridge_agent", { reported });

async function started(thing, reported, version = "0.4.0") {
  await iot.createThing({ thingName: thing });
  await agent(thing, { format: 1, online: true, version, devices: { battery: "sunspec" } });
  await cloud.report(thing, reported);
}

describe("a device's row", () => {
  const updateOf = (thing, version, reported, previousReported?) => ({
    thing,
    shadow: "sunspec_battery",
    version,
    receivedAt: reported.ts,
    reported,
    previousReported,
    previousTs: previousReported?.ts,
  });
  const note = (...update) => noteUpdate({ records }, updateOf(...update));
  const seen = async (thing, now = MINUTE) => latestOf(await rowsOf(records, thing), now).devices[0];

  it("is written once a minute while little changes", async () => {
    const at = (step) => reading({ W: 358 + step }, MINUTE + step * 10_000);
    const calls = await callsDuring(aws, async () => {
      for (let step = 1; step <= 18; step++) await note("steady", step, at(step), at(step - 1));
    });
    expect(calls).toEqual({ "dynamodb:PutItem": 3 });
  });

  it.each([
    ["rest", reading({ W: 0, A: 0 }), { battery_W: 0 }],
    ["a step", reading({ W: 2000, A: 404 }), { battery_W: 2000 }],
    ["an alarm", reading({ Evt1: 2 }), { alarms: ["OVER_TEMP_ALARM"] }],
    ["a lost link", { link: { reachable: false, since: 5, reason: "X" } }, { status: "unreachable" }],
    ["a dispatch", { dispatch: { state: "running", writes: 1 } }, { dispatch: "running" }],
  ])("shows %s at once", async (name, change, expected) => {
    const thing = name.replaceAll(" ", "-");
    await note(thing, 1, reading({}, MINUTE));
    await note(thing, 2, { ...reading({}), ...change, ts: MINUTE + 10_000 }, reading({}, MINUTE));
    expect(await seen(thing)).toMatchObject(expected);
  });

  it("goes stale no sooner than the last reading that it may have missed", async () => {
    await note("quiet", 1, reading({}, MINUTE));
    expect((await seen("quiet", MINUTE + 59_000 + 365_000)).status).toBe("live");
    expect((await seen("quiet", MINUTE + 61_000 + 365_000)).status).toBe("stale");
  });

  it("is not set back by a late copy, nor brought back after its deletion", async () => {
    await note("late", 2, reading({ W: 400 }, MINUTE));
    await note("late", 1, reading({ W: 300 }, MINUTE + 1000));
    expect((await seen("late")).battery_W).toBe(400);
    await noteDeletion({ records }, updateOf("late", 2, { ts: MINUTE }));
    await note("late", 2, reading({}, MINUTE));
    expect(await seen("late")).toBeUndefined();
    await note("late", 1, reading({ W: 350 }, MINUTE + 3 * 86_400_000));
    expect((await seen("late")).battery_W).toBe(350);
  });

  it("does not hold up telemetry when it cannot be written", async () => {
    const [publish, warn] = [vi.fn(), vi.fn()];
    const handle = ingest({
      records: {
        keepLatest: () =>
          vi.waitUntil(() => publish.mock.calls.length).then(() => Promise.reject(new Error("throttled"))),
      },
      table: { put: async () => true },
      summariser: { afterReading: vi.fn(), afterLoss: vi.fn() },
      publish,
      report: { warn },
      now: () => MINUTE,
    });
    await handle(updateOf("denied", 1, reading({}, MINUTE)));
    expect(publish.mock.calls[0][1].battery.W).toBe(358);
    expect(warn.mock.calls[0][0]).toMatch(/^FLEET_BEHIND: throttled/);
    const lost = { ...reading({}, MINUTE), link: { reachable: false, since: MINUTE } };
    await expect(handle(updateOf("denied", 2, lost, reading({}, MINUTE)))).rejects.toThrow("throttled");
  });

  it("follows strings' alarms and findings, in any order of arrival, until a swap", async () => {
    const address = { thing: "rack", device: "battery" };
    const event = (timestamp, change, point) => ({
      timestamp,
      kind: "alarm",
      name: "HOT",
      change,
      severity: "alarm",
      point,
    });
    await note("rack", 1, reading({}, MINUTE));
    const findings = [{ kind: "weak-cell" }, { kind: "hot-spot", ended: 3 }];
    await noteStanding(records, address, [event(2, "cleared", "804[1].Evt1")], [{ until: 5, findings }]);
    await noteStanding(records, address, [event(1, "raised", "804[1].Evt1")], [{ until: 4, findings: [] }]);
    expect(await seen("rack")).toMatchObject({ alarms: [], findings: ["weak-cell"] });
    await noteStanding(records, address, [event(3, "raised", "803.StrEvt1[2]")], []);
    expect((await seen("rack")).alarms).toEqual(["HOT"]);
    await noteStanding(records, address, [event(9, "replaced"), event(4, "raised", "804[1].Evt1")], []);
    expect(await seen("rack")).toMatchObject({ alarms: [], findings: [] });
  });

  it("keeps a finding that the agent forgot for a week, unless it ends or the battery is another", async () => {
    await note("lost", 1, reading({}, MINUTE));
    const after = async (day, serial, ...findings) => {
      const stretch = { until: day * 86_400_000, battery: { serial }, findings };
      await noteStanding(records, { thing: "lost", device: "battery" }, [], [stretch]);
      return (await seen("lost")).findings;
    };
    const weak = { kind: "weak-cell" };
    await after(1, "A17", weak);
    expect([await after(20, "A17"), await after(26, "A17")]).toEqual([["weak-cell"], ["weak-cell"]]);
    expect(await after(27, "A17")).toEqual([]);
    await after(28, "A17", weak);
    expect(await after(29, "A17")).toEqual(["weak-cell"]);
    expect(await after(30, "A17", { ...weak, ended: 1 })).toEqual([]);
    await after(31, "A17", weak);
    expect(await after(32, "B42")).toEqual([]);
  });
});

describe("the fleet", () => {
  const things = ["a-fine", "b-old", "c-gone", "d-hot", "e-twice"];
  const order = ({ devices }) => devices.map(({ thing }) => thing);
  let api;

  beforeAll(async () => {
    for (const partition of fleetKeys.partitions()) await records.deleteAll(partition);
    await Promise.all([
      started("a-fine", reading({})),
      started("b-old", reading({}, Date.now() - 3_600_000), "0.3.0"),
      started("c-gone", reading({})).then(() => agent("c-gone", { online: false })),
      started("d-hot", reading({ Evt1: 2 }, Date.now(), "Pylon")),
      started("e-twice", reading({})),
    ]);
    api = await owner(aws, things, { excluded: ["e-twice/battery/battery"] });
  });

  it("is listed worst first and summed over what is live, with no shadow read", async () => {
    let listings;
    const calls = await callsDuring(aws, async () => {
      listings = [await cloud.client.fleet(), await api.json("/v1/fleet")];
      expect((await api.json("/v1/sites")).sites[0].devices[0].der.battery.W).toBe(358);
    });
    expect(Object.keys(calls).filter((action) => action.includes("Shadow"))).toEqual([]);
    for (const listing of listings) {
      expect(order(listing)).toEqual(["d-hot", "c-gone", "b-old", "a-fine", "e-twice"]);
      const counts = { devices: 5, live: 3, stale: 1, offline: 1, unreachable: 0, alarming: 1 };
      expect(listing.summary).toMatchObject({ ...counts, battery_W: 2 * 358 });
    }
  });

  it.each([
    [{ status: "offline" }, ["c-gone"]],
    [{ alarm: "any" }, ["d-hot"]],
    [{ alarm: "over_temp_alarm", make: "pyl" }, ["d-hot"]],
    [{ version: "0.3.0" }, ["b-old"]],
    [{ finding: "any" }, []],
  ])("is narrowed by %o", async (filter, expected) => {
    const listing = await api.json(`/v1/fleet?${new URLSearchParams(filter)}`);
    expect([order(listing), listing.summary.devices]).toEqual([expected, expected.length]);
  });

  it("is printed, filtered and summed by the command", async () => {
    const fleet = async (...args) => (await runCli(["fleet", ...args], { env: aws.env })).stdout;
    const [list, totals, lines, noneLive] = await Promise.all([
      fleet(),
      fleet("--summary", "--json"),
      fleet("--json"),
      fleet("--summary", "--status", "offline"),
    ]);
    expect(list.split("\n")[1]).toMatch(/^d-hot +online +0.4.0 +battery +live .* ago +OVER_TEMP_ALARM$/);
    expect(JSON.parse(totals)).toMatchObject({ devices: 5, live: 3, alarming: 1, battery_W: 716 });
    expect(noneLive).toMatch(/^Devices +1: 0 live[^]*With findings +0\n$/);
    const parsed = lines
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(parsed.map(({ thing }) => thing)).toEqual(things);
    expect(parsed[1]).toMatchObject({
      agent: { online: true, version: "0.3.0" },
      devices: [{ address: "b-old/battery", status: "stale", make: "Fortress" }],
    });
  });

  it("refuses a misspelt filter, which would read as all clear", async () => {
    await expect(cloud.client.fleet({ status: "dead" })).rejects.toThrow(/no status "dead".*live, offline/);
    expect(await api.json("/v1/fleet?finding=weak")).toMatchObject({ status: 400, code: "FILTER_INVALID" });
  });

  it("comes by the page", async () => {
    const first = await api.json("/v1/fleet?limit=3");
    const second = await api.json(`/v1/fleet?limit=3&cursor=${encodeURIComponent(first.cursor)}`);
    expect([order(second), second.cursor, second.summary]).toEqual([
      ["a-fine", "e-twice"],
      undefined,
      first.summary,
    ]);
  });

  it("copies what an upgraded stack lacks, once", async () => {
    const before = (await cloud.client.fleet()).summary;
    for (const thing of [...things, ".all"]) await records.deleteAll(fleetKeys.thing(thing));
    expect((await cloud.client.fleet()).summary).toEqual(before);
    const calls = await callsDuring(aws, async () =>
      expect((await cloud.client.fleet()).summary).toEqual(before),
    );
    expect(Object.keys(calls).filter((action) => action.startsWith("iot:"))).toEqual([]);
    await records.deleteAll(fleetKeys.thing("c-gone"));
    expect((await api.json("/v1/fleet")).summary).toEqual(before);
  });

  it("is read from the shadows, and never copied, on a stack that keeps no rows", async () => {
    const sdk = new Aws(aws.config);
    const calls = await callsDuring(aws, async () => {
      const listed = await wholeFleet(sdk, { records, shadows: new Shadows(sdk), stack: {} });
      expect(listed.map(({ devices }) => devices[0].status).join()).toBe("live,stale,offline,live,live");
    });
    expect(Object.keys(calls).filter((action) => action.startsWith("dynamodb"))).toEqual([]);
  });

  it("shows a token only its own site, and a new owner nothing earlier", async () => {
    await api.hierarchy.addSite(`${api.wallet}/shed`);
    expect(order(await (await api.grant({ scopes: ["read"], site: "shed" })).json("/v1/fleet"))).toEqual([]);
    await api.hierarchy.removeFromSite(`${api.wallet}/home`, { things: ["d-hot", "e-twice"] });
    expect((await cloud.client.fleet()).summary.battery_W).toBe(3 * 358);
    const next = await owner(aws, ["d-hot"]);
    const { summary, devices } = await next.json("/v1/fleet");
    const names = { thing: "d-hot", device: "battery", kind: "sunspec", site: "home", version: "0.4.0" };
    expect(devices).toEqual([{ ...names, status: "live", alarms: [], findings: [] }]);
    expect(summary).toMatchObject({ alarming: 0, battery_W: 0 });
    expect(order(await api.json("/v1/fleet"))).not.toContain("d-hot");
  });

  it("forgets a thing whose shadows are deleted", async () => {
    for (const shadowName of ["sunbridge_agent", "sunspec_battery"])
      await cloud.data.deleteThingShadow({ thingName: "c-gone", shadowName });
    await aws.idle();
    const listed = (await readFleet(records, Date.now())).map(({ thing }) => thing);
    expect([listed.includes("a-fine"), listed.includes("c-gone")]).toEqual([true, false]);
  });

  it("counts what was deleted behind the stack's back until it is retired", async () => {
    const sdk = new Aws(aws.config);
    await agent("b-old", { devices: { battery: null, pack: "sunspec" } });
    aws.faults.disableRule = (name) => name === "sunbridge_deleted";
    for (const shadowName of ["sunbridge_agent", "sunspec_battery"])
      await cloud.data.deleteThingShadow({ thingName: "b-old", shadowName });
    await aws.idle();
    aws.faults.disableRule = undefined;
    await iot.deleteThing({ thingName: "b-old" });
    expect(order(await cloud.client.fleet())).toContain("b-old");
    expect((await cloud.client.things()).map(({ thing }) => thing)).not.toContain("b-old");

    expect((await retireDevice(sdk, { thing: "b-old", device: "battery" })).found).toBe(true);
    expect((await rowsOf(records, "b-old")).heads).toEqual([]);
    expect((await retire(sdk, "b-old")).found).toBe(true);
    expect(order(await cloud.client.fleet())).not.toContain("b-old");
  });
});
