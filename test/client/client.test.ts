import { DynamoDBDocument } from "@aws-sdk/lib-dynamodb";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Pacer } from "../../client/aws/pacer.js";
import { SunbridgeClient } from "../../client/index.js";
import { battery, cloudOf, head, scaleFactors, timesOf } from "../lambda/fixture.js";
import { collect } from "../support/rig.js";
import { openStandIn } from "../support/stand-in.js";

let aws, cloud, client;
beforeAll(async () => {
  aws = await openStandIn();
  aws.useEnv();
  cloud = cloudOf(aws);
  client = cloud.client;
});
afterAll(() => aws.close());

const part = (key, CellV, ts = 1) => ({
  reported: {
    ts,
    models: { [key]: { id: 805, repeating: { 0: { CellV } } } },
    sf: { [key]: { CellV_SF: -3 } },
  },
});
const cellV = (device, index) => device.model(805, index)?.repeating[0].CellV;

describe("get", () => {
  it("gives scaled, named values of the head and its parts", async () => {
    await cloud.report("whole", head(Date.now(), { parts: 1 }));
    await cloud.update("whole", "sunspec_battery_1", part(2, 3301));
    const device = await client.get("whole/battery");
    expect(device).toMatchObject({ status: "live", complete: true, der: { battery: { W: 358 } } });
    expect(device.model(802).fixed).toMatchObject({ SoC: 48.9, ChaSt: "CHARGING" });
    expect(cellV(device)).toBe(3.301);
  });

  it("shares and caches parts, asks again for a missing one, and drops them when the map changes", async () => {
    await cloud.report("parts", head(Date.now(), { parts: 2, map: { id: "a" } }));
    await cloud.update("parts", "sunspec_battery_1", part(2, 3301));
    const before = aws.calls["iot:GetThingShadow"];
    const [first] = await Promise.all([client.get("parts/battery"), client.get("parts/battery")]);
    expect(first.complete).toBe(false);
    expect(aws.calls["iot:GetThingShadow"] - before).toBeLessThanOrEqual(7);

    await cloud.update("parts", "sunspec_battery_1", part(2, 3400));
    await cloud.update("parts", "sunspec_battery_2", part(3, 3302, Date.now() + 1000));
    const second = await client.get("parts/battery");
    expect([second.complete, cellV(second, 0), cellV(second, 1)]).toEqual([true, 3.301, 3.302]);

    await cloud.report("parts", { map: { id: "b" } });
    expect(cellV(await client.get("parts/battery"))).toBe(3.4);
  });

  it("tells live, stale, unreachable and offline apart", async () => {
    const status = async () => (await client.get("status/battery")).status;
    await cloud.report("status", head(Date.now() - 120_000));
    expect(await status()).toBe("live");
    await cloud.report("status", { heartbeatSeconds: 30 });
    expect(await status()).toBe("stale");
    await cloud.report("status", { link: { reachable: false, reason: "MODBUS_TIMEOUT" } });
    expect(await client.get("status/battery")).toMatchObject({
      status: "unreachable",
      reason: "MODBUS_TIMEOUT",
    });
    await cloud.update("status", "sunbridge_agent", { reported: { online: false } });
    expect(await status()).toBe("offline");
  });

  it("goes by AWS's time when the controller's is impossible", async () => {
    await cloud.report("clock", head(Date.now() + 86_400_000));
    expect((await client.get("clock/battery")).timestamp).toBeLessThanOrEqual(Date.now());
  });

  it("reads other firmware's classic shadow, and guesses no scale factor", async () => {
    await cloud.update("plain", undefined, { reported: { models: { 0: battery() } } });
    expect((await client.get("plain/classic")).model(802).fixed.SoC).toBeNull();
    const scaled = await client.get("plain/classic", { scaleFactors: { 802: scaleFactors } });
    expect(scaled.model(802).fixed.SoC).toBe(48.9);
  });

  it("says why there is nothing to give", async () => {
    await cloud.report("unread", {
      format: 1,
      link: { reachable: false, since: 1, reason: "MODBUS_TIMEOUT" },
    });
    await expect(client.get("unread/battery")).rejects.toThrow(/^NO_READING: .*MODBUS_TIMEOUT/);
    await expect(client.get("unread/other")).rejects.toMatchObject({ code: "DEVICE_NOT_FOUND" });
    await expect(client.get("unread")).rejects.toMatchObject({ code: "BAD_ADDRESS" });
  });
});

it("paces each thing to 8 shadow requests a second", async () => {
  const waits = [];
  const pacer = new Pacer({ now: () => 5000, sleep: async (ms) => waits.push(ms) });
  for (let request = 0; request < 20; request++) await pacer.turn("busy");
  await pacer.turn("idle");
  expect(waits).toEqual([...Array(8).fill(1000), ...Array(4).fill(2000)]);
});

describe("history", () => {
  const put = (thing, ts, extra = {}) =>
    DynamoDBDocument.from(new DynamoDB(aws.config)).put({
      TableName: aws.resources.find(({ type }) => type === "AWS::DynamoDB::Table").name,
      Item: {
        pk: `reading#${thing}/battery`,
        sk: String(ts).padStart(14, "0"),
        format: 1,
        json: JSON.stringify({ battery: { timestamp: ts } }),
        ...extra,
      },
    });

  it("follows pages within inclusive bounds, and finds the latest in one query", async () => {
    for (let ts = 1; ts <= 9; ts++) await put("paged", ts, { padding: "x".repeat(300_000) });
    const range = await collect(client.history("paged/battery", { since: 2, until: new Date(8) }));
    expect(timesOf(range)).toEqual([2, 3, 4, 5, 6, 7, 8]);
    expect(timesOf(await collect(client.history("paged/battery", { limit: 5 })))).toEqual([1, 2, 3, 4, 5]);

    const before = aws.calls["dynamodb:Query"];
    expect(timesOf([await client.latest("paged/battery")])).toEqual([9]);
    expect(aws.calls["dynamodb:Query"] - before).toBe(1);
  });

  it("refuses a row of a later format", async () => {
    await put("future", 1, { format: 2 });
    await expect(client.latest("future/battery")).rejects.toMatchObject({ code: "FORMAT_TOO_NEW" });
  });
});

describe("watch", () => {
  it("delivers one device's telemetry, also after a broken connection", async () => {
    const [messages, connections] = [[], []];
    const onConnection = (connected) => connections.push(connected);
    const watch = await client.watch("watched/battery", (message) => messages.push(message), {
      onConnection,
    });
    onTestFinished(() => watch.close());
    await cloud.report("unwatched", head());
    await cloud.report("watched", head());
    await expect
      .poll(() => messages)
      .toMatchObject([{ thing: "watched", kind: "der", data: { battery: { W: 358 } } }]);

    aws.faults.cut(aws.connected()[0]);
    await expect.poll(() => connections).toEqual([false, true]);
    await cloud.report("watched", head());
    await expect.poll(() => messages).toHaveLength(2);
  });

  it("fails clearly with credentials that may not connect", async () => {
    const role = aws.resources.find(({ id }) => /IngestHandlerRole[0-9A-F]+$/.test(id));
    const watching = new SunbridgeClient(aws.configFor(role.id)).watch("*", () => {});
    await expect(watching).rejects.toMatchObject({ code: "WATCH_FAILED" });
  });
});

describe("set", () => {
  /** Resolves to the head once it holds a command. */
  async function commandIn(thingName) {
    let shadow;
    await expect
      .poll(
        async () => {
          const { payload } = await cloud.data.getThingShadow({ thingName, shadowName: "sunspec_battery" });
          return (shadow = JSON.parse(payload.transformToString())).state.desired;
        },
        { interval: 150 },
      )
      .toBeDefined();
    return shadow;
  }
  const answer = (thing, key, outcome) =>
    cloud.update(thing, "sunspec_battery", { desired: null, reported: { commands: { [key]: outcome } } });

  it("writes the raw value beside the model's id, and waits past an earlier outcome", async () => {
    const earlier = { value: 205, outcome: "refused", reason: "earlier", version: 1 };
    await cloud.report("set", head(Date.now(), { commands: { "1_SoCRsvMin": earlier } }));
    const setting = client.set("set/battery", "802.SoCRsvMin", 20.5);
    const { state, version } = await commandIn("set");
    expect(state.desired).toEqual({ models: { 1: { id: 802, fixed: { SoCRsvMin: 205 } } } });
    await answer("set", "1_SoCRsvMin", { value: 205, outcome: "applied", reason: "read back", version });
    expect(await setting).toEqual({ outcome: "applied", reason: "read back", raw: 205 });
  });

  it("finds a string's point in a part, and does not take another command's outcome for its own", async () => {
    await cloud.report("string", head(Date.now(), { parts: 1 }));
    await expect(client.set("string/battery", "803.StrSetCon[1]", 1)).rejects.toMatchObject({
      code: "DEVICE_INCOMPLETE",
    });
    const strings = { id: 803, repeating: { 0: { StrSetCon: 1 }, 1: { StrSetCon: 1 } } };
    await cloud.update("string", "sunspec_battery_1", { reported: { ts: 1, models: { 2: strings } } });
    const setting = client.set("string/battery", "803.StrSetCon[1]", "disconnect");
    const { state, version } = await commandIn("string");
    expect(state.desired.models).toEqual({ 2: { id: 803, repeating: { 1: { StrSetCon: 2 } } } });
    await answer("string", "2_1_StrSetCon", {
      value: 1,
      outcome: "applied",
      reason: "",
      version: version + 1,
    });
    expect((await setting).outcome).toBe("superseded");
  });

  it("says that a command is still pending, and why", async () => {
    await cloud.report("away", head());
    await cloud.update("away", "sunbridge_agent", { reported: { online: false } });
    const result = await client.set("away/battery", "802.SetOp", "Disconnect", { timeoutSeconds: 0 });
    expect(result).toMatchObject({ outcome: "pending", raw: 2, reason: expect.stringContaining("offline") });
  });

  it("sends nothing for a read-only point or a value that the point cannot hold", async () => {
    await cloud.report("wrong", head());
    const before = aws.calls["iot:UpdateThingShadow"];
    await expect(client.set("wrong/battery", "802.SoC", 50)).rejects.toMatchObject({
      code: "POINT_READ_ONLY",
    });
    await expect(client.set("wrong/battery", "802.SetOp", "OFF")).rejects.toMatchObject({
      code: "VALUE_INVALID",
    });
    expect(aws.calls["iot:UpdateThingShadow"]).toBe(before);
  });
});
