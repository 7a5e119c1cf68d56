import { once } from "node:events";
import { createServer, request } from "node:http";
import { describe, expect, it, onTestFinished } from "vitest";
import { SunbridgeClient } from "../../client/index.js";
import { Refusal } from "../../lambda/api/problem.js";
import { commandRoutes } from "../../lambda/api/routes/commands.js";
import { displacedBy } from "../../lambda/ingest/displaced.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { devicePath, owner } from "../lambda/api/fixture.js";
import { cloudOf, head } from "../lambda/fixture.js";
import { runCli } from "../support/processes.js";
import { running, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();
const NO_WAIT = { timeoutSeconds: 0 };

/** A device whose agent is away. */
async function away(thing, siblings = { takesTerms: true }) {
  const cloud = cloudOf(aws);
  await cloud.report(thing, head(Date.now(), { map: { id: "first" }, ...siblings }));
  const updates = () => aws.published(`$aws/things/${thing}/shadow/name/sunspec_battery/update/documents`);
  return {
    cloud,
    client: cloud.client,
    address: `${thing}/battery`,
    updates,
    desired: () => updates().at(-1).current.state.desired,
    events: () => aws.idle().then(() => cloud.events(thing)),
  };
}

/** A client behind a proxy. `meddle` runs before each request, and may lose the `request` or its `answer`. */
async function clientThrough(meddle) {
  const server = createServer(async (incoming, outgoing) => {
    const lose = await meddle(incoming);
    if (lose === "request") return incoming.socket.resetAndDestroy();
    const { method, headers, url } = incoming;
    const onward = request(`${aws.config.endpoint}${url}`, { method, headers, agent: false }, (answer) => {
      if (lose === "answer") return incoming.socket.resetAndDestroy();
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    });
    incoming.pipe(onward);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return new SunbridgeClient({ ...aws.config, endpoint: `http://127.0.0.1:${server.address().port}` });
}

/** Runs `change` just before the first request that `isDue` picks. */
function changing(isDue, change) {
  let done;
  return clientThrough((incoming) => (isDue(incoming) ? (done ??= change()) : undefined));
}

describe("a scale factor that changes under `set`", () => {
  const limits = { ts: 1, models: { 2: { id: 121, fixed: { WMax: 100 } } }, sf: { 2: { WMax_SF: 0 } } };

  async function rescaledWhileReading(thing, siblings) {
    const device = await away(thing, { parts: 2, ...siblings });
    const part = (number, reported) => device.cloud.update(thing, `sunspec_battery_${number}`, { reported });
    await part(1, limits);
    await part(2, { ts: 1, models: { 3: { id: 805 } } });
    let reads = 0;
    // The head and two parts have been read by then.
    const client = await changing(
      ({ url }) => url.includes("name=sunspec_") && ++reads > 3,
      () => part(1, { sf: { 2: { WMax_SF: 1 } } }),
    );
    return { ...device, result: await client.set(device.address, "121.WMax", 500, NO_WAIT) };
  }

  it("is the agent's to notice, by the factor and map in the terms", async () => {
    const { desired } = await rescaledWhileReading("terms", { takesTerms: true });
    expect(desired().terms).toEqual({
      "2_WMax": {
        id: expect.stringMatching(/^.{8}$/),
        value: 500,
        by: expect.any(String),
        sf: 0,
        map: "first",
      },
    });
  });

  it("keeps the command from an agent that takes no terms", async () => {
    const { result, desired } = await rescaledWhileReading("in-part", {});
    expect(result).toMatchObject({ outcome: "refused", reason: expect.stringContaining("scale factor") });
    expect(desired()).toBeUndefined();
  });

  it.each([
    ["factor", { sf: { 1: { SoC_SF: 0 } } }, "refused"],
    ["map", { map: { id: "second" } }, "refused"],
    ["reading", { readMs: 7 }, "pending"],
  ])("is told from another change to the head at the last moment: %s", async (thing, change, outcome) => {
    const { cloud, address, desired } = await away(thing, {});
    const client = await changing(
      ({ method }) => method === "POST",
      () => cloud.report(thing, change),
    );
    expect((await client.set(address, "802.SoCRsvMin", 5, NO_WAIT)).outcome).toBe(outcome);
    const sent = { models: { 1: { id: 802, fixed: { SoCRsvMin: 50 } } } };
    expect(desired()).toEqual(outcome === "pending" ? sent : undefined);
  });
});

it("sends nothing with an expiry or issuer that cannot be honoured", async () => {
  const { client, address, desired } = await away("released", {});
  const codeFor = (options) => client.set(address, "802.SetOp", 2, options).catch(({ code }) => code);
  expect(await codeFor({ expiresInSeconds: 60 })).toBe("EXPIRY_UNSUPPORTED");
  for (const expiresInSeconds of [0, NaN, Infinity])
    expect(await codeFor({ expiresInSeconds })).toBe("BAD_TIME");
  expect(await codeFor({ issuer: "x".repeat(65) })).toBe("BAD_ISSUER");
  expect(desired()).toBeUndefined();
});

describe("a connection that fails", () => {
  it("costs no command when it went stale in the pool, however many did", async () => {
    const { address, updates } = await away("stale");
    const seen = new Set();
    let stale = new Set();
    const client = await clientThrough(({ socket }) => (seen.add(socket), stale.has(socket) && "request"));
    await client.set(address, "802.SoCRsvMin", 5, NO_WAIT);
    await Promise.all(
      Array.from({ length: 8 }, (_, at) => client.waiting(`none-${at}/battery`).catch(() => {})),
    );
    stale = new Set(seen);
    expect((await client.set(address, "802.SoCRsvMin", 6, NO_WAIT)).outcome).toBe("pending");
    expect(updates().map(({ current }) => current.state.desired?.models[1].fixed.SoCRsvMin)).toEqual([
      undefined,
      50,
      60,
    ]);
  });

  it("does not give a command twice when its answer is lost", async () => {
    const { address, updates } = await away("unanswered");
    const client = await clientThrough(({ method }) => method === "POST" && "answer");
    await expect(client.set(address, "802.SetOp", 2)).rejects.toMatchObject({ code: "COMMAND_UNCONFIRMED" });
    expect(updates()).toHaveLength(2);
  });
});

describe("waiting commands", () => {
  it("are listed, superseded and withdrawn, each with an event that names its issuer", async () => {
    const { cloud, client, address, events } = await away("listed");
    await client.set(address, "802.SoCRsvMin", 20, { ...NO_WAIT, issuer: "ann", expiresInSeconds: 60 });
    await client.set(address, "802.SoCRsvMin", 20, { ...NO_WAIT, issuer: "bob" });
    await client.set(address, "802.SetOp", 2, { ...NO_WAIT, issuer: "cyd" });
    // A plain-SDK app leaves the terms of the command that it displaces.
    await cloud.update("listed", "sunspec_battery", { desired: { models: { 1: { fixed: { SetOp: 1 } } } } });
    const bobs = { point: "802.SoCRsvMin", raw: 200, issuer: "bob", givenAt: expect.any(Number) };
    const plain = { point: "802.SetOp", raw: 1, givenAt: expect.any(Number) };
    expect(await client.waiting(address)).toEqual([bobs, plain]);

    await expect(client.withdraw(address, "802.SetOpp")).rejects.toMatchObject({ code: "POINT_UNKNOWN" });
    expect(await client.withdraw(address, "802[0].SoCRsvMin")).toEqual([bobs]);
    expect(await cloudOf(aws).client.withdraw(address)).toEqual([plain]);
    expect(await cloudOf(aws).client.waiting(address)).toEqual([]);
    expect(
      (await events()).map(({ change, point, value, issuer }) => [change, point, value, issuer]),
    ).toEqual([
      ["superseded", "802.SoCRsvMin", 200, "ann"],
      ["superseded", "802.SetOp", 2, "cyd"],
      ["withdrawn", "802.SoCRsvMin", 200, "bob"],
      ["withdrawn", "802.SetOp", 1, undefined],
    ]);
  });

  it("bear the token's id through the API", async () => {
    const { events } = await away("through-api");
    const { post, json, call } = await owner(aws, ["through-api"]);
    const path = `${devicePath("through-api")}/commands`;
    const { id } = await json("/v1/token");
    const start = Date.now();
    await post(path, { point: "802.SetOp", value: 2, expiresInSeconds: 600, ...NO_WAIT });
    const { commands } = await json(`${path}/waiting`);
    expect(commands).toMatchObject([{ point: "802.SetOp", raw: 2, issuer: id }]);
    expect(commands[0].expiresAt - 600_000).toBeGreaterThan(start - 1000);
    expect(commands[0].expiresAt - 600_000).toBeLessThanOrEqual(commands[0].givenAt);

    expect((await call("DELETE", `${path}/waiting?piont=802.SoCRsvMin`)).status).toBe(400);
    expect((await call("DELETE", `${path}/waiting?point=802.SetOp`)).body).toEqual({ commands });
    expect(await events()).toMatchObject([{ change: "withdrawn", issuer: id }]);
  });

  it("are not left behind by a request that lost its right on the way", async () => {
    const { client, address, updates } = await away("handed-over");
    const refusal = new Refusal(404, "THING_NOT_FOUND", "there is no such thing", "");
    const call = {
      path: { thing: "handed-over", device: "battery" },
      token: { id: "former" },
      body: { point: "802.SetOp", value: 2, ...NO_WAIT },
      reauthorize: () => Promise.reject(refusal),
    };
    const send = commandRoutes.find(({ method }) => method === "post");
    await expect(send.handle(call, { client })).rejects.toBe(refusal);
    expect(updates()).toHaveLength(3);
    expect(await client.waiting(address)).toEqual([]);
  });

  it("are sent, listed and withdrawn from the command line", async () => {
    const { address, desired } = await away("by-hand");
    const cli = (...args) => runCli(args, { env: aws.env });
    await cli("set", address, "802.SetOp", "2", "--timeout=0", "--expires=15m", "--issuer=ann\u001b");
    const row = /\n\S+Z +802\.SetOp +2 +ann\\u001b +\S+Z\n$/;
    expect((await cli("waiting", address)).stdout).toMatch(row);
    expect(await cli("withdraw", address)).toMatchObject({ code: 0, stdout: expect.stringMatching(row) });
    expect(desired()).toBeUndefined();
  });

  it("leave one event each with a real agent, which never writes a withdrawn one", async () => {
    const rig = await running(aws, {
      device: { writable: ["802.SoCRsvMin", "802.SetOp"], reportSeconds: 5 },
    });
    await rig.stop();
    await rig.client.set(rig.address, "802.SetOp", "DISCONNECT", { ...NO_WAIT, issuer: "ann" });
    await rig.client.set(rig.address, "802.SoCRsvMin", 21, { ...NO_WAIT, issuer: "bob" });
    await rig.client.withdraw(rig.address, "802.SetOp");
    await rig.start();
    const outcomes = () =>
      rig.events().flatMap(({ kind, change, issuer }) => (kind === "command" ? `${issuer} ${change}` : []));
    await expect.poll(() => [rig.state().desired, outcomes().length > 1]).toEqual([undefined, true]);
    await aws.idle();
    expect(outcomes().sort()).toEqual(["ann withdrawn", "bob applied"]);
    expect(rig.battery.writes).toHaveLength(1);
  });

  it("are not called withdrawn when the agent answers more than the head can show", () => {
    const previousDesired = { models: { 1: { id: 802, fixed: { SetOp: 2, SoCRsvMin: 1 } } } };
    expect(displacedBy({ previousDesired, reported: {} })).toHaveLength(2);
    expect(displacedBy({ previousDesired, reported: { commands: { "1_SetOp": {} } } })).toEqual([]);
  });
});

it("refuses a command for a device that its agent no longer lists, and sends nothing", async () => {
  const { cloud, client, address, desired } = await away("renamed");
  const list = (devices) => cloud.update("renamed", AGENT_SHADOW, { reported: { online: true, devices } });
  await list({ other: "sunspec" });
  await expect(client.set(address, "802.SetOp", 2)).rejects.toMatchObject({ code: "DEVICE_UNLISTED" });
  const { post } = await owner(aws, ["renamed"]);
  expect(await post(`${devicePath("renamed")}/commands`, { point: "802.SetOp", value: 2 })).toMatchObject({
    status: 409,
    body: { code: "DEVICE_UNLISTED", detail: expect.stringContaining("GET /v1/sites") },
  });
  expect(desired()).toBeUndefined();
  await list({ battery: "sunspec" });
  expect((await client.set(address, "802.SetOp", 2, NO_WAIT)).outcome).toBe("pending");
});
