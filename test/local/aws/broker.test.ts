import { IoT } from "@aws-sdk/client-iot";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { describe, expect, test } from "vitest";
import { connectThing } from "../../support/stand-in.js";
import { failureOf, standInWith } from "./fixture.js";

const filters = (count, from = 0) => Array.from({ length: count }, (_, at) => `own/garage/${from + at}`);
const texts = (client) => client.received.map(({ text }) => text);

async function connected(options, settings?) {
  const aws = await standInWith(undefined, settings);
  const garage = await aws.provision("garage");
  const client = await connectThing(garage, options);
  const data = new IoTDataPlane(aws.config);
  const send = (payload, topic = "own/garage/in") => data.publish({ topic, payload, qos: 1 });
  return { aws, garage, client, data, send };
}

describe("the device policy", () => {
  test("one thing cannot touch another's shadow", async () => {
    const { aws, client, data } = await connected();
    client.publish("$aws/things/shed/shadow/name/a/update", '{"state":{"reported":{"W":1}}}');
    await expect.poll(() => client.connected).toBe(false);
    await aws.idle();
    expect(await failureOf(data.getThingShadow({ thingName: "shed", shadowName: "a" }))).toBe(
      "ResourceNotFoundException",
    );
    expect(aws.logged).toEqual([expect.stringContaining("not authorized for iot:Publish")]);
  });

  test("a thing connects only as itself, and only with a will that it may publish", async () => {
    const { aws, garage } = await connected();
    await aws.provision("shed");
    await expect(connectThing(garage, { clientId: "shed" })).rejects.toThrow("hung up");
    await expect(connectThing(garage, { will: { topic: "own/shed/will", payload: "" } })).rejects.toThrow(
      "hung up",
    );
    await expect(connectThing(garage, { cert: undefined, key: undefined })).rejects.toThrow("hung up");
    expect(aws.connected()).toEqual(["garage"]);
  });

  test("Receive is checked for each delivery", async () => {
    const { client, send } = await connected();
    await client.subscribeAsync(["open/#", "own/garage/in"]);
    await send("withheld", "open/news");
    await send("allowed");
    await expect.poll(() => texts(client)).toEqual(["allowed"]);
  });

  test("a certificate that is deactivated is disconnected in time, and one that is detached cannot connect", async () => {
    const { aws, garage, client } = await connected({}, { revocationDelayMs: 10 });
    const { certificateId, certificateArn } = garage;
    const iot = new IoT(aws.config);
    await iot.updateCertificate({ certificateId, newStatus: "INACTIVE" });
    await expect.poll(() => client.connected).toBe(false);
    await expect(connectThing(garage)).rejects.toThrow("hung up");
    await iot.updateCertificate({ certificateId, newStatus: "ACTIVE" });
    await connectThing(garage);
    await iot.detachThingPrincipal({ thingName: "garage", principal: certificateArn });
    await expect(connectThing(garage)).rejects.toThrow("hung up");
  });
});

describe("quotas", () => {
  test.for([
    ["iot:Subscribe", (client) => client.subscribe("$aws/things/+/shadow/#")],
    ["over 8 filters", (client) => client.subscribe(filters(9))],
    ["over 128 KB", (client) => client.publish("own/garage/a", Buffer.alloc(128 * 1024 + 1))],
    ["over 7 slashes", (client) => client.publish("own/garage/2/3/4/5/6/7/8", "")],
    ["over 256 bytes", (client) => client.publish(`own/garage/${"a".repeat(246)}`, "")],
    ["QoS 2", (client) => client.publish("own/garage/a", "", { qos: 2 })],
    ["iot:RetainPublish", (client) => client.publish("own/garage/a", "", { retain: true })],
    ["reserved", (client) => client.publish("$aws/things/garage/shadow/update/documents", "{}")],
  ])("hangs up: %s", async ([reason, act]) => {
    const { aws, client } = await connected();
    const acknowledged = [];
    client.on("packetreceive", ({ cmd }) => acknowledged.push(cmd));
    act(client);
    await expect.poll(() => client.connected).toBe(false);
    expect(aws.logged).toEqual([expect.stringContaining(reason)]);
    expect(acknowledged).toEqual([]);
  });

  test("allows everything up to each limit, and not a 51st subscription", async () => {
    const { aws, client } = await connected();
    await client.publishAsync("own/garage/2/3/4/5/6/7", Buffer.alloc(128 * 1024), { qos: 1 });
    await client.publishAsync("$aws/rules/ingest/garage/1/2/3/4/5/6/7", "", { qos: 1 });
    for (let from = 0; from < 48; from += 8) await client.subscribeAsync(filters(8, from));
    await client.unsubscribeAsync(filters(1));
    await client.subscribeAsync(filters(3, 48));
    expect(aws.logged).toEqual([]);
    client.subscribe("own/garage/more");
    await expect.poll(() => aws.logged).toEqual([expect.stringContaining("50 subscriptions")]);
  });

  test("discards publishes beyond 100 a second", async () => {
    const { aws, client } = await connected();
    await Promise.all(
      Array.from({ length: 1000 }, () => client.publishAsync("own/garage/a", "1", { qos: 1 })),
    );
    expect(aws.published("own/garage/a").length).toBeGreaterThanOrEqual(100);
    expect(aws.logged[0]).toContain("over 100 messages a second");
    expect(aws.published("own/garage/a").length + aws.logged.length).toBe(1000);
  });
});

describe("connections", () => {
  const will = { topic: "own/garage/will", payload: "{}" };
  const reasons = (aws) => aws.published(/presence\/disconnected/).map((event) => event.disconnectReason);

  test("a duplicate client id evicts the older connection; a will follows all but a polite end", async () => {
    const { aws, garage, client } = await connected({ will });
    await (await connectThing(garage, { will })).endAsync();
    await expect.poll(() => client.connected).toBe(false);
    await expect.poll(() => reasons(aws)).toEqual(["DUPLICATE_CLIENTID", "CLIENT_INITIATED_DISCONNECT"]);
    await connectThing(garage, { will });
    expect(aws.faults.cut("garage")).toBe(true);
    await expect.poll(() => reasons(aws)[2]).toBe("CONNECTION_LOST");
    expect(aws.published(will.topic)).toHaveLength(2);
  });

  test("a QoS 1 message is not lost behind a QoS 0 one", async () => {
    const { client } = await connected();
    await client.subscribeAsync("own/garage/#", { qos: 1 });
    for (const qos of [1, 0, 1, 0]) client.publish("own/garage/echo", String(qos), { qos });
    await expect.poll(() => texts(client).sort()).toEqual(["0", "0", "1", "1"]);
  });
});

describe("faults", () => {
  test("drops, doubles and reorders messages to a client", async () => {
    const { aws, client, send } = await connected();
    await client.subscribeAsync("own/garage/in", { qos: 1 });
    aws.faults.deliver = ({ payload }) => ({ dropped: [], late: [200], doubled: [0, 0] })[payload.toString()];
    for (const text of ["dropped", "late", "doubled"]) client.publish("own/garage/in", text);
    await expect.poll(() => texts(client)).toEqual(["doubled", "doubled", "late"]);
    await send("plain");
    await expect.poll(() => texts(client).at(-1)).toBe("plain");
    expect(aws.messages.filter(({ direction }) => direction === "out")).toHaveLength(4);
  });

  test("loses a message after its PUBACK, and refuses connections", async () => {
    const { aws, garage, client } = await connected();
    aws.faults.lose = () => true;
    await client.publishAsync("own/garage/a", "1", { qos: 1 });
    expect(aws.published("own/garage/a")).toEqual([]);
    aws.faults.refuse = (clientId) => clientId === "garage";
    await expect(connectThing(garage)).rejects.toThrow("hung up");
  });

  test("a silent connection carries nothing and stays open, and a new one works", async () => {
    const { aws, garage, client, send } = await connected();
    await client.subscribeAsync("own/garage/in");
    aws.faults.silence("garage");
    client.publish("own/garage/a", '"unheard"');
    await send("unseen");
    await (await connectThing(garage)).publishAsync("own/garage/a", '"heard"', { qos: 1 });
    expect(aws.published("own/garage/a")).toEqual(["heard"]);
    expect({ open: client.connected, received: client.received }).toEqual({ open: true, received: [] });
  });
});
