import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { Lambda } from "@aws-sdk/client-lambda";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { openStandIn } from "../support/stand-in.js";
import { battery, cloudOf, head, scaleFactors, templateWith, timesOf } from "./fixture.js";

let aws, cloud;
beforeAll(async () => {
  const classicShadows = { scaleFactors: { 802: scaleFactors }, batteryPositive: "discharge" };
  aws = await openStandIn({ template: await templateWith({ retentionDays: 7, classicShadows }) });
  cloud = cloudOf(aws);
});
afterAll(() => aws.close());

describe("a head's update", () => {
  it("is published and stored as the same Sourceful reading", async () => {
    const ts = Date.now();
    await cloud.report("plain", head(ts));
    await cloud.report("plain", { ts: ts + 1, thing: "other", models: { 1: { fixed: { SoC: 490 } } } });
    const first = {
      type: "battery",
      make: "Fortress",
      timestamp: ts,
      read_time_ms: 42,
      W: 358,
      A: 7.2,
      V: 49.5,
    };
    const expected = [
      { battery: { ...first, SoC_nom_fract: 0.489 } },
      { battery: { ...first, timestamp: ts + 1, SoC_nom_fract: 0.49 } },
    ];
    expect(cloud.published("plain", "der")).toEqual(expected);
    expect(await cloud.stored("plain")).toEqual(expected);
    expect(cloud.published("plain", "inverter")).toEqual([]);
  });

  it("is dropped when it brings no reading, and costs no invocation when it is a part's", async () => {
    await cloud.report("quiet", head());
    const calls = { ...aws.calls };
    await cloud.update("quiet", "sunspec_battery", { desired: { models: { 1: { fixed: { SetOp: 2 } } } } });
    await cloud.report("quiet", { utcOffsetMinutes: 60 });
    expect(aws.calls).toEqual({ ...calls, "iot:UpdateThingShadow": calls["iot:UpdateThingShadow"] + 2 });

    const before = aws.invocations.length;
    await cloud.update("quiet", "sunspec_battery_1", { reported: head() });
    await cloud.update("quiet", "thermostat", { reported: head() });
    expect(aws.invocations.length).toBe(before);
  });

  it("gives nothing, and no error, before the device's first reading", async () => {
    await cloud.update("unread", "sunspec_battery", { desired: { models: { 1: { id: 802 } } } });
    await cloud.report("unread", { format: 1, link: { reachable: false, since: 1 } });
    expect([...cloud.published("unread", "der"), ...cloud.logged("ingest", "unread"), ...aws.logged]).toEqual(
      [],
    );
  });

  it("is not published again when a recreated shadow repeats it", async () => {
    const reading = head();
    await cloud.report("again", reading);
    await cloud.data.deleteThingShadow({ thingName: "again", shadowName: "sunspec_battery" });
    await cloud.report("again", reading);
    expect(timesOf(cloud.published("again", "der"))).toEqual([reading.ts]);
  });

  it.each([
    ["ahead", () => Date.now() + 3_600_000],
    ["from-1970", () => 12_345],
  ])("takes the time of its arrival when its clock is %s", async (thing, wrong) => {
    const start = Date.now();
    await cloud.report(thing, head(wrong()));
    const [stored] = timesOf(await cloud.stored(thing));
    expect(stored).toBeGreaterThanOrEqual(start);
    expect(stored).toBeLessThanOrEqual(Date.now());
    expect(timesOf(cloud.published(thing, "der"))).toEqual([stored]);
    await expect.poll(() => cloud.logged("ingest", thing)[0]?.message).toMatch(/^CLOCK_WRONG/);
  });

  it("is only stored when old, and expires counting from its arrival", async () => {
    const ts = Date.now() - 30 * 86_400_000;
    await cloud.report("old", head(ts));
    expect(timesOf(await cloud.stored("old"))).toEqual([ts]);
    expect(cloud.published("old", "der")).toEqual([]);

    const TableName = aws.resources.find(({ type }) => type === "AWS::DynamoDB::Table").name;
    const Key = { pk: { S: "reading#old/battery" }, sk: { S: `0${ts}` } };
    const { Item } = await new DynamoDB(aws.config).getItem({ TableName, Key });
    expect(Item.format.N).toBe("1");
    expect((Item.expiresAt.N - Date.now() / 1000) / 86_400).toBeCloseTo(7, 1);
  });

  it("is only stored when the Lambda runs late, which is logged and counted", async () => {
    const receivedAt = Date.now() - 61_000;
    await new Lambda(aws.config).invoke({
      FunctionName: aws.resources.find(({ metadata }) => metadata["sunbridge:bundle"] === "ingest").name,
      Payload: JSON.stringify({
        thing: "late",
        shadow: "sunspec_battery",
        receivedAt,
        reported: head(receivedAt),
      }),
    });
    expect(timesOf(await cloud.stored("late"))).toEqual([receivedAt]);
    expect(cloud.published("late", "der")).toEqual([]);
    await expect
      .poll(() => cloud.metrics("ingest").filter(({ Late }) => Late))
      .toMatchObject([{ Late: 1, service: "ingest" }]);
    expect(cloud.logged("ingest", "late")).toMatchObject([
      { message: expect.stringMatching(/^INGEST_LATE/) },
    ]);
  });

  it.each([
    ["array", { models: [battery()] }],
    ["no-time", { ts: "yesterday" }],
  ])("gets one log line and no reading when malformed: %s", async (thing, fault) => {
    await cloud.report(thing, head(Date.now(), fault));
    const lines = () => cloud.logged("ingest", thing).map(({ message }) => message);
    await expect.poll(lines).toEqual([expect.stringMatching(/^SHADOW_MALFORMED: /)]);
    expect(await cloud.stored(thing)).toEqual([]);
  });
});

describe("an inverter", () => {
  it("has a tel_inv message for each reading, and one more when it is lost", async () => {
    const inverter = {
      id: 101,
      fixed: { A: 10, AphA: 10, PhVphA: 230, W: 2300, PF: 100, DCV: 400, DCA: 6, St: 4 },
    };
    const sf = { 1: { A_SF: 0, V_SF: 0, W_SF: 0, PF_SF: 0, DCV_SF: 0, DCA_SF: 0 } };
    await cloud.report("solar", head(Date.now(), { models: { 1: inverter }, sf }));
    await cloud.report("solar", { link: { reachable: false, since: Date.now() } });
    await cloud.report("solar", { link: { reason: "MODBUS_TIMEOUT" } });
    const messages = cloud.published("solar", "inverter").map((message) => JSON.stringify(message));
    expect(messages.map((text) => /"bus_connect":(\w+)/.exec(text)[1])).toEqual(["true", "false"]);
    expect(cloud.published("solar", "der")).toHaveLength(1);
  });
});

describe("a classic shadow", () => {
  it("is mapped with the operator's scale factors and sign", async () => {
    await cloud.update("firmware", undefined, { reported: { 0: battery() } });
    await cloud.update("firmware", undefined, { desired: { colour: "red" } });
    const readings = cloud.published("firmware", "der", "classic");
    expect(readings).toMatchObject([{ battery: { SoC_nom_fract: 0.489, V: 49.5, W: -358 } }]);
    expect(await cloud.stored("firmware", "classic")).toEqual(readings);
    expect((await cloud.client.get("firmware/classic")).der.battery).toMatchObject({ V: 49.5, W: -358 });
    expect(await cloud.client.list("firmware")).toMatchObject([{ device: "classic", status: "live" }]);
  });

  it("is ignored when it is not SunSpec", async () => {
    await cloud.update("lamp", undefined, { reported: { colour: "red" } });
    expect([...cloud.published("lamp", "der", "classic"), ...cloud.logged("ingest", "lamp")]).toEqual([]);
  });
});
