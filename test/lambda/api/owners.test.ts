import { copyFileSync } from "node:fs";
import { IoT } from "@aws-sdk/client-iot";
import { QueryCommand } from "@aws-sdk/lib-dynamodb";
import { describe, expect, it, vi } from "vitest";
import { thingFolder } from "../../../cli/things/folder.js";
import { revokeOthers } from "../../../cli/things/rotate.js";
import { Aws } from "../../../client/aws/aws.js";
import { keys } from "../../../client/hierarchy/keys.js";
import { Hierarchy } from "../../../client/index.js";
import { Records } from "../../../client/store/records.js";
import { retire } from "../../../client/things/retire.js";
import { retireDevice } from "../../../client/things/retire-device.js";
import { routes } from "../../../lambda/api/routes/index.js";
import { siteDevices } from "../../../lambda/api/routes/site-devices.js";
import { backlogTopic } from "../../../protocol/names.js";
import { scratchFolder } from "../../support/processes.js";
import { collect, running, sharedStandIn } from "../../support/rig.js";
import { connectThing } from "../../support/stand-in.js";
import { cloudOf, head } from "../fixture.js";
import { devicePath, owner } from "./fixture.js";

const allBut = (Action) => ({
  Type: "AWS::IAM::Role",
  Properties: {
    AssumeRolePolicyDocument: { Statement: [] },
    Policies: [
      {
        PolicyName: "operator",
        PolicyDocument: {
          Statement: [
            { Effect: "Allow", Action: "*", Resource: "*" },
            { Effect: "Deny", Action, Resource: "*" },
          ],
        },
      },
    ],
  },
});

const aws = sharedStandIn({
  shadowRequestsPerSecond: 1000,
  edit: ({ Resources }) =>
    Object.assign(Resources, {
      NoDisconnect: allBut("iot:DeleteConnection"),
      NoShadows: allBut("iot:*Shadow*"),
    }),
});

const operator = () => new Aws(aws.config);
const records = () =>
  new Records(operator(), async () => aws.resources.find(({ type }) => type === "AWS::DynamoDB::Table").name);
const shadowsOf = async (thingName) =>
  (await cloudOf(aws).data.listNamedShadowsForThing({ thingName })).results;
const agentLists = (thing, devices, online = true) =>
  cloudOf(aws).update(thing, "sunbridge_agent", { reported: { online, devices } });
const leave = ({ hierarchy, wallet }, thing) =>
  hierarchy.removeFromSite(`${wallet}/home`, { things: [thing] });
const readings = async (who, thing) => (await who.json(`${devicePath(thing)}/history`)).readings.length;

describe("a device that is renamed", () => {
  it("counts once, and can be retired when its agent no longer lists it", async () => {
    const rig = await running(aws, { device: { reportSeconds: 5, detailSeconds: 5 } });
    const { thing } = rig;
    const { json, hierarchy, wallet } = await owner(aws, [thing], { excluded: [`${thing}/battery/pv`] });
    const old = { thing, device: "battery" };
    await expect(retireDevice(operator(), old)).rejects.toMatchObject({ code: "DEVICE_IN_USE" });
    await rig.stop();
    await rig.start({ name: "battery-2" });
    await rig.inSync();
    await expect.poll(() => rig.state("sunbridge_agent").reported.online).toBe(true);
    await aws.idle();
    const { devices, balance } = await json("/v1/sites/home");
    expect(devices.map(({ device }) => device)).toEqual(["battery-2"]);
    expect(balance.battery_W).toBe(devices[0].der.battery.W);
    expect((await rig.client.things()).find((one) => one.thing === thing).unlisted).toEqual(["battery"]);

    const others = (await shadowsOf(thing)).filter((name) => !/^sunspec_battery(_\d+)?$/.test(name));
    await retireDevice(operator(), old, { purge: true });
    expect(await shadowsOf(thing)).toEqual(others);
    expect(await rig.history()).toEqual([]);
    expect(await cloudOf(aws).stored(thing, "battery-2")).not.toEqual([]);
    expect((await hierarchy.sites(wallet))[0].excluded).toEqual([]);
  });

  it("leaves the list of an agent that is gone", async () => {
    await agentLists("dead", { a: "sunspec", b: "charger" }, false);
    await retireDevice(operator(), { thing: "dead", device: "a" });
    expect(await cloudOf(aws).client.list("dead")).toMatchObject([{ device: "b" }]);
  });
});

describe("a waiting command", () => {
  const command = (thing) =>
    cloudOf(aws).update(thing, "sunspec_battery", { desired: { models: { 1: { fixed: { SetOp: 2 } } } } });
  async function waits(thingName) {
    const { payload } = await cloudOf(aws).data.getThingShadow({ thingName, shadowName: "sunspec_battery" });
    return JSON.parse(payload.transformToString()).state.desired?.models !== undefined;
  }

  it.each([
    ["thing", (hierarchy, wallet) => hierarchy.removeFromSite(`${wallet}/home`, { things: ["with-thing"] })],
    ["site", (hierarchy, wallet) => hierarchy.removeSite(`${wallet}/home`)],
    ["wallet", (hierarchy, wallet) => hierarchy.removeWallet(wallet)],
  ])("goes with the %s, also after a run that died", async (what, remove) => {
    const thing = `with-${what}`;
    const { hierarchy, wallet, get } = await owner(aws, [thing]);
    await command(thing);
    await expect(remove(new Hierarchy(aws.configFor("NoShadows")), wallet)).rejects.toThrow("AWS_DENIED");
    expect([401, 404]).toContain((await get(`${devicePath(thing)}/history`)).status);
    expect(await waits(thing)).toBe(true);
    await remove(hierarchy, wallet);
    expect(await waits(thing)).toBe(false);
  });

  it("goes when a thing joins a site, but not when it is named again", async () => {
    await command("joins");
    const { hierarchy, wallet } = await owner(aws, ["joins"]);
    expect(await waits("joins")).toBe(false);
    await command("joins");
    await hierarchy.addSite(`${wallet}/home`, { things: ["joins"] });
    expect(await waits("joins")).toBe(true);
    await new Hierarchy(aws.configFor("NoShadows")).addSite(`${wallet}/home`, { things: ["brand-new"] });
  });
});

describe("a former owner's past", () => {
  it("is on no route of the next, even if it arrives late, until the operator says so", async () => {
    const cloud = cloudOf(aws);
    const ts = Date.now() - 5000;
    const outcome = { point: "802.SetOp", outcome: "applied", reason: "", version: 1, ts };
    await cloud.report("sold", head(ts, { commands: { "1_SetOp": outcome } }));
    await agentLists("sold", { battery: "sunspec" });
    await agentLists("sold", { battery: "sunspec" }, false);
    const first = await owner(aws, ["sold"]);
    const path = devicePath("sold");
    expect(await readings(first, "sold")).toBe(1);
    expect((await first.json(`${path}/events`)).events).not.toEqual([]);
    await leave(first, "sold");

    const next = await owner(aws, ["sold"]);
    const mqtt = await connectThing(await aws.provision("sold"));
    const batch = { format: 1, id: "b", kind: "sunspec", readings: [head(ts + 1000)] };
    await mqtt.publishAsync(backlogTopic("sold", "battery"), JSON.stringify(batch), { qos: 1 });
    await aws.idle();
    for (const route of ["der", "shadow", "values", "ocf", "ocf/battery", "ocf/battery?observe"])
      expect((await next.json(`${path}/${route}`)).code, route).toBe("NO_READING");
    expect((await next.json(`${path}/history?cursor=${ts}-${Date.now()}-0`)).readings).toEqual([]);
    expect(await next.json(`${path}/history?format=csv`)).toBe("time,timestamp\r\n");
    expect(await next.json(`${path}/events?order=desc`)).toEqual({ events: [] });
    expect((await next.json("/v1/sites/home")).devices).toEqual([
      { thing: "sold", device: "battery", kind: "sunspec", status: "offline", ders: [] },
    ]);

    await cloud.report("sold", { ts: Date.now() });
    expect((await next.json(`${path}/shadow`)).commands).toEqual({});
    await leave(next, "sold");
    await next.hierarchy.addSite(`${next.wallet}/cabin`, { things: ["sold"] });
    expect(await readings(next, "sold")).toBe(1);
    await next.hierarchy.addSite(`${next.wallet}/cabin`, { things: ["sold"], history: "keep" });
    expect(await readings(next, "sold")).toBe(3);
    await next.hierarchy.addSite(`${next.wallet}/cabin`, { things: ["sold"], history: "hide" });
    expect(await readings(next, "sold")).toBe(0);
  });

  it("includes the withdrawal of its command, though that is dated after the handover", async () => {
    const cloud = cloudOf(aws);
    await cloud.report("resold", head(Date.now(), { takesTerms: true }));
    const first = await owner(aws, ["resold"]);
    const path = devicePath("resold");
    const send = (who, point) => who.post(`${path}/commands`, { point, value: 1, timeoutSeconds: 0 });
    for (const point of ["802.SetOp", "802.SoCRsvMin"]) await send(first, point);
    await leave(first, "resold");
    const next = await owner(aws, ["resold"]);
    await aws.idle();
    // As if AWS's rule had stamped the withdrawal only after `site add` had read the operator's clock.
    const [{ timestamp }] = await collect(cloud.client.events("resold/battery"));
    await records().change(keys.claim("resold"), (claim) => ({ ...claim, since: timestamp }));
    expect(await next.json(`${path}/events`)).toEqual({ events: [] });

    // AWS dates a command to the second.
    await expect.poll(() => Math.floor(Date.now() / 1000) * 1000).toBeGreaterThan(timestamp);
    for (let count = 0; count < 3; count++) await send(next, "802.SetOp");
    await aws.idle();
    const own = [{ change: "superseded", issuer: (await next.json("/v1/token")).id }];
    const page = await next.json(`${path}/events?limit=1`);
    expect(page.events).toMatchObject(own);
    expect(await next.json(`${path}/events?cursor=${page.cursor}`)).toMatchObject({ events: own });
  });

  it("is kept on a move within the wallet, and hidden from another, for a claim of the first release", async () => {
    await cloudOf(aws).report("moved", head());
    const first = await owner(aws, ["moved"]);
    await records().delete(keys.tenure("moved"));
    await leave(first, "moved");
    await first.hierarchy.addSite(`${first.wallet}/cabin`, { things: ["moved"] });
    expect(await readings(first, "moved")).toBe(1);
    await records().delete(keys.tenure("moved"));
    await first.hierarchy.removeWallet(first.wallet);
    expect(await readings(await owner(aws, ["moved"]), "moved")).toBe(0);
  });

  it("includes the car that is still plugged in", async () => {
    const report = (session) =>
      cloudOf(aws).update("drive", "charger_box", {
        reported: { format: 1, ts: Date.now(), connectors: { 1: { status: "Charging", W: 7000, session } } },
      });
    await leave(await owner(aws, ["drive"]), "drive");
    await report({ id: "a", since: Date.now() - 1000, importWh: 4321, vehicleId: "VID:FORMER" });
    const { json } = await owner(aws, ["drive"]);
    const path = devicePath("drive", "box");
    expect((await json(`${path}/vehicle`)).code).toBe("NO_READING");
    await report({ importWh: 4321 });
    for (const route of ["der", "shadow", "vehicle", "history"]) {
      const text = JSON.stringify(await json(`${path}/${route}`));
      expect(text, route).toContain('"W":7000');
      expect(text, route).not.toMatch(/FORMER|:4321\b/);
    }
    await report({ id: "b", since: Date.now(), importWh: 10, vehicleId: "VID:NEXT" });
    expect((await json(`${path}/der`)).charger).toMatchObject({
      vehicle_id: "VID:NEXT",
      session_import_Wh: 10,
    });
  });

  it("is hidden when a retired name is used again, and can be purged afterwards", async () => {
    const cloud = cloudOf(aws);
    for (const thing of ["again", "again-2"]) await cloud.report(thing, head());
    const same = await owner(aws, ["again"]);
    await retire(operator(), "again");
    await same.hierarchy.addSite(`${same.wallet}/home`, { things: ["again"] });
    expect(await readings(same, "again")).toBe(0);
    expect(await retire(operator(), "again", { purge: true })).toMatchObject({ found: true, purged: 1 });
    expect([(await cloud.stored("again")).length, (await cloud.stored("again-2")).length]).toEqual([0, 1]);
    expect((await retire(operator(), "again", { purge: true })).found).toBe(false);
  });

  it("is purged of devices that only ever reached the history from a spool", async () => {
    const cloud = cloudOf(aws);
    const mqtt = await connectThing(await aws.provision("spooled"));
    const lost = {
      timestamp: Date.now(),
      kind: "device",
      name: "DEVICE",
      change: "lost",
      severity: "warning",
    };
    for (const [device, items] of Object.entries({ mid: { readings: [head()] }, mute: { events: [lost] } })) {
      const batch = { format: 1, id: device, kind: "sunspec", ...items };
      await mqtt.publishAsync(backlogTopic("spooled", device), JSON.stringify(batch), { qos: 1 });
    }
    const rows = async () => [
      ...(await cloud.stored("spooled", "mid")),
      ...(await cloud.events("spooled", "mute")),
    ];
    await expect.poll(rows).toHaveLength(2);
    await aws.idle();
    await mqtt.endAsync();
    await retire(operator(), "spooled");
    expect(await retire(operator(), "spooled", { purge: true })).toMatchObject({ purged: 2 });
    expect(await rows()).toEqual([]);
  });

  it("leaves no receipt after a purge, of a device or of a twin", async () => {
    await agentLists("cloned", { battery: "sunspec" });
    await cloudOf(aws).update("cloned", "sunbridge_agent", { reported: { run: "a", twinSince: 5 } });
    await aws.idle();
    const TableName = aws.resources.find(({ type }) => type === "AWS::DynamoDB::Table").name;
    const count = async (pk) => {
      const query = { KeyConditionExpression: "pk = :pk", ExpressionAttributeValues: { ":pk": pk } };
      return (await operator().documents.send(new QueryCommand({ TableName, ...query }))).Items.length;
    };
    const receipts = () => Promise.all(["receipt#cloned", "receipt#cloned/battery"].map(count));
    expect(await receipts()).not.toContain(0);
    await retire(operator(), "cloned", { purge: true });
    expect(await receipts()).toEqual([0, 0]);
  });
});

it("shows a site's token only its site's vehicles, and lets it choose among them", async () => {
  const { put, json, grant, hierarchy, wallet } = await owner(aws, ["tenant"]);
  await put("/v1/vehicles/boss", { default: true });
  await put("/v1/vehicles/guest", {});
  await put("/v1/vehicles/own", { sites: ["home"] });
  expect((await put("/v1/vehicles/own", { name: "Leaf" })).body.sites).toEqual(["home"]);
  expect((await put("/v1/vehicles/own", { sites: ["hoem"] })).status).toBe(400);
  const connectors = { 1: { status: "Charging", session: { id: "a", since: 1 } } };
  await cloudOf(aws).update("tenant", "charger_box", { reported: { format: 1, ts: Date.now(), connectors } });

  const tenant = await grant({ scopes: ["control"], site: "home" });
  const vehicle = `${devicePath("tenant", "box")}/vehicle`;
  expect(await tenant.json("/v1/vehicles")).toEqual({ vehicles: [{ id: "own", name: "Leaf" }] });
  expect((await tenant.json(vehicle)).proposed).toEqual({ id: "own", name: "Leaf" });
  expect((await tenant.put(vehicle, { vehicle_id: "boss" })).body.code).toBe("VEHICLE_UNKNOWN");
  expect((await tenant.put(vehicle, { vehicle_id: "own" })).body.confirmed.id).toBe("own");
  await put(vehicle, { vehicle_id: "guest" });
  expect((await tenant.json("/v1/vehicles")).vehicles.map(({ id }) => id)).toEqual(["guest", "own"]);

  await hierarchy.removeSite(`${wallet}/home`);
  expect((await json("/v1/vehicles")).vehicles.at(-1).sites).toEqual([]);
});

describe("a revoked connection", () => {
  async function connected(thing) {
    const files = await aws.provision(thing);
    const will = {
      topic: `sunbridge/${thing}/will`,
      payload: '{"state":{"reported":{"online":false}}}',
      qos: 1,
    };
    return { files, mqtt: await connectThing(files, { will }) };
  }

  it("is ended by retire, with no last will", async () => {
    const { mqtt } = await connected("cut");
    expect((await retire(operator(), "cut")).mayBeConnected).toBe(false);
    await expect.poll(() => mqtt.connected).toBe(false);
    expect(aws.published("sunbridge/cut/will")).toEqual([]);
  });

  it("goes on writing where the operator may not end it, which retire says", async () => {
    const { files, mqtt } = await connected("stays");
    expect((await retire(new Aws(aws.configFor("NoDisconnect")), "stays")).mayBeConnected).toBe(true);
    await expect(connectThing(files)).rejects.toThrow("hung up");
    const update = JSON.stringify({ state: { reported: head() } });
    await mqtt.publishAsync("$aws/things/stays/shadow/name/sunspec_battery/update", update, { qos: 1 });
    await aws.idle();
    expect(await shadowsOf("stays")).toEqual(["sunspec_battery"]);
    await retire(operator(), "stays");
    expect(await shadowsOf("stays")).toEqual([]);
  });

  it("is ended by a rotation, and shows as offline", async () => {
    const { mqtt } = await connected("turned");
    const next = await aws.provision("spare");
    await new IoT(aws.config).attachThingPrincipal({ thingName: "turned", principal: next.certificateArn });
    const files = thingFolder(scratchFolder(), "turned");
    copyFileSync(next.cert, files.cert);
    expect(await revokeOthers(operator(), "turned", files)).toEqual({ count: 1, mayBeConnected: false });
    await expect
      .poll(() => [mqtt.connected, aws.published("sunbridge/turned/will").length])
      .toEqual([false, 1]);
  });
});

describe("a list of sites", () => {
  it("outlives a thing with hundreds of devices, and one that is malformed", async () => {
    const cloud = cloudOf(aws);
    const { json, hierarchy, wallet } = await owner(aws, ["sound"]);
    for (const thing of ["huge", "odd"]) await hierarchy.addSite(`${wallet}/${thing}`, { things: [thing] });
    await cloud.report("sound", head());
    const devices = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`d${at}`, "sunspec"]));
    await cloud.update("huge", "sunbridge_agent", { reported: { devices } });
    await cloud.update("odd", "sunbridge_agent", { reported: { devices: [7] } });
    await cloud.report("odd", { ts: "soon", link: 5, models: [1] });
    expect((await json("/v1/sites")).sites).toMatchObject([
      { balance: { battery_W: 358 } },
      { devices: [], balanceReason: "huge has over 64 devices" },
      { balanceReason: "odd/battery has not reported yet" },
    ]);
  });

  it("outlives a thing that fails, and one that never answers", async () => {
    const { wallet } = await owner(aws, ["fails", "fine", "hangs"]);
    const [site] = await records().list(keys.site(await records().get(keys.wallet(wallet))));
    const latest = vi.fn(async () => undefined);
    const logError = vi.fn();
    async function devicesOf(thing) {
      if (thing === "fails") throw new Error("throttled");
      return thing === "fine" ? [{ thing, device: "battery" }] : new Promise(() => {});
    }
    const timeUp = vi.waitUntil(() => latest.mock.calls.length > 0 && logError.mock.calls.length > 0, 60_000);
    const backend = { records: records(), client: { latest }, devicesOf, logError };
    const { devices, unread } = await siteDevices(site, backend, timeUp);
    expect(devices).toMatchObject([{ thing: "fine" }]);
    expect(Object.fromEntries(unread)).toEqual({ fails: "could not be read", hangs: "was not read in time" });
  });
});

it("refuses 1 MB of bad items, briefly, on every route with a body", async () => {
  const { call } = await owner(aws, ["flooded"]);
  const many = (item) => Array(Math.floor(1e6 / (JSON.stringify(item).length + 1))).fill(item);
  const wrong = Array(64).fill(1e7);
  const forDatasets = [
    { datasets: many(0) },
    { datasets: many({ data: [0] }) },
    { datasets: [{ inverter_id: "a", data: many({}) }] },
    { datasets: [{ inverter_id: "a", data: many({ pv: { volts: wrong, amps: wrong } }) }] },
    { datasets: [{ inverter_id: "a", data: [{ pv: { volts: many(""), amps: [] } }] }] },
  ];
  const unknownKeys = Object.fromEntries(Array.from({ length: 90_000 }, (_, at) => [`k${at}`, 0]));
  for (const { method, path } of routes.filter(({ body }) => body)) {
    const url = path.replace("{thing}", "flooded").replace(/\{\w+\}/g, "x");
    const bodies = path.includes("dataset") ? forDatasets : [{ ...unknownKeys, point: 0, name: 0 }];
    if (path.includes("vehicles")) bodies.push({ sites: many(0) });
    for (const body of bodies) {
      const answer = await call(method.toUpperCase(), url, body);
      expect([url, answer.status]).toEqual([url, 400]);
      expect(answer.body.detail.length).toBeLessThan(1200);
    }
  }
});
