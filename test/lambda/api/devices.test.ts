import { describe, expect, it } from "vitest";
import { routes } from "../../../lambda/api/routes/index.js";
import { sunspecShadow } from "../../../protocol/names.js";
import { scaledValues } from "../../../shadow-sunspec/index.js";
import { running, sharedStandIn } from "../../support/rig.js";
import { battery, cloudOf, head } from "../fixture.js";
import { callsDuring, devicePath, owner } from "./fixture.js";

const aws = sharedStandIn({ lambdaConcurrency: 4 });

/** A thing of its own wallet, whose battery has reported once. */
async function reporting(thing, siblings?) {
  const api = await owner(aws, [thing]);
  const report = (fixed) => cloudOf(aws).report(thing, head(Date.now(), { models: { 1: battery(fixed) } }));
  await cloudOf(aws).report(thing, head(Date.now(), siblings));
  return { ...api, report, path: devicePath(thing) };
}

it("serves a real agent's battery as its schemas say, and commands it", async () => {
  const rig = await running(aws, {
    device: { writable: ["802.SoCRsvMin"], reportSeconds: 1, detailSeconds: 5 },
  });
  const { json, post, get } = await owner(aws, [rig.thing], { loads: ["heat-pump"], title: "Home" });
  await aws.idle();

  const names = { thing: rig.thing, device: "battery", site: "home" };
  for (const route of routes.filter(({ method, path }) => method === "get" && !/index|vehicle$/.test(path))) {
    const { status, body } = await get(route.path.replace(/\{(\w+)\}/g, (_, name) => names[name]));
    expect([route.path, status]).toEqual([route.path, 200]);
    expect(route.result.parse(body)).toEqual(body);
  }

  const path = devicePath(rig.thing);
  const { models } = await json(`${path}/values`);
  expect(models).toEqual(scaledValues(await json(`${path}/shadow`)).models);
  expect(Object.keys(models)).toEqual(Object.keys(rig.battery.document().models));
  expect((await json(`${path}/values?names=true`)).models[1].fixed.State).toBe("CONNECTED");
  expect(await json("/v1/sites/home")).toMatchObject({
    title: "Home",
    devices: [{ thing: rig.thing, device: "battery", status: "live", ders: ["battery"] }],
    loads: [{ type: "flexible_load", name: "heat-pump" }],
    balance: { battery_W: expect.any(Number) },
  });

  const applied = await post(`${path}/commands`, { point: "802.SoCRsvMin", value: 21.5 });
  expect(applied).toMatchObject({ status: 200, body: { outcome: "applied", raw: 215 } });
  const refused = await post(`${path}/commands`, { point: "802.SetOp", value: "DISCONNECT" });
  expect(refused.body.outcome).toBe("refused");

  await rig.stop();
  const pending = await post(`${path}/commands`, { point: "802.SoCRsvMin", value: 5, timeoutSeconds: 0 });
  expect(pending).toMatchObject({ status: 202, body: { outcome: "pending" } });
  const site = await json("/v1/sites/home");
  expect([site.balance, site.balanceReason]).toEqual([undefined, `${rig.address} is offline`]);
  expect((await json(`${path}/values`)).status).toBe("offline");
});

describe("what a request costs", () => {
  it("is one query beyond authorisation for the latest reading", async () => {
    const { json, path } = await reporting("cheap");
    expect((await json(`${path}/der`)).battery).toMatchObject({ W: 358, SoC_nom_fract: 0.489 });
    const { "ssm:GetParameter": coldStart, ...calls } = await callsDuring(aws, () => json(`${path}/der`));
    expect(calls).toEqual({ "dynamodb:GetItem": 4, "dynamodb:Query": 1 });
  });

  it("does not grow with the fleet for a site", async () => {
    const { json } = await reporting("small");
    const cost = async () => {
      const calls = await callsDuring(aws, () => json("/v1/sites"));
      return Object.entries(calls).filter(([action]) => !/GetParameter|DescribeEndpoint/.test(action));
    };
    // The first request also looks for the agent's shadow, which this thing lacks.
    await cost();
    const before = await cost();
    for (const thing of ["x", "y", "z"]) await reporting(thing);
    expect(await cost()).toEqual(before);
    expect(before.join()).not.toMatch(/Scan|ListThings/);
  });
});

it("pages through sites", async () => {
  const { hierarchy, wallet, json } = await owner(aws, []);
  for (const name of ["barn", "mill"]) await hierarchy.addSite(`${wallet}/${name}`);
  const first = await json("/v1/sites?limit=2");
  const second = await json(`/v1/sites?limit=2&cursor=${first.cursor}`);
  expect([...first.sites, ...second.sites].map(({ name }) => name)).toEqual(["barn", "home", "mill"]);
  expect(second.cursor).toBeUndefined();
});

describe("OCF", () => {
  it("lists resources, says why one is left out, and follows the interface", async () => {
    const { json, get, post, path } = await reporting("ocf", { models: { 1: battery({ State: 3 }) } });
    const { resources, omitted } = await json(`${path}/ocf`);
    expect(resources).toMatchObject([{ href: "/battery", rt: ["oic.r.energy.battery"], charge: 49 }]);
    expect(omitted).toMatchObject([{ href: "/breaker/0" }]);
    expect((await json(`${path}/ocf/breaker/0`)).detail).toContain("needs the ratings breakerA");

    const { href, rt, if: interfaces, ...properties } = resources[0];
    expect(await json(`${path}/ocf/battery?if=oic.if.baseline`)).toEqual({
      rt,
      if: interfaces,
      ...properties,
    });
    expect(await json(`${path}/ocf/battery?if=oic.if.rw`)).toEqual(properties);
    expect((await get(`${path}/ocf/battery?if=oic.if.s`)).status).toBe(400);

    await cloudOf(aws).report("ocf", { ratings: { breakerA: 125, breakerBreakingA: 10_000, breakerV: 60 } });
    expect(await json(`${path}/ocf/breaker/0`)).toMatchObject({ status: "on", ratedcurrent: 125 });
    expect((await post(`${path}/ocf/breaker/0`, { status: "off" })).status).toBe(405);
  });

  it("keeps the threshold in the cloud, for as long as the thing is in its site", async () => {
    const { json, post, report, path, hierarchy, wallet } = await reporting("threshold");
    for (const batterythreshold of [101, -1, 1.5, "60"])
      expect((await post(`${path}/ocf/battery`, { batterythreshold })).status).toBe(400);
    const calls = await callsDuring(aws, async () => {
      expect((await post(`${path}/ocf/battery`, { batterythreshold: 60 })).body).toEqual({
        batterythreshold: 60,
      });
    });
    expect(calls).not.toHaveProperty(["iot:UpdateThingShadow"]);
    expect(await json(`${path}/ocf/battery`)).toMatchObject({ batterythreshold: 60, lowbattery: true });
    expect(await cloudOf(aws).client.batteryThreshold("threshold/battery")).toBe(60);

    await hierarchy.removeFromSite(`${wallet}/home`, { things: ["threshold"] });
    const next = await owner(aws, ["threshold"]);
    await report({});
    expect(await next.json(`${path}/ocf/battery`)).toMatchObject({ batterythreshold: 20, lowbattery: false });
  });

  it("has room for more observers than the stand-in usually has sandboxes", async () => {
    const { get, post, path } = await reporting("crowd");
    const seen = { "If-None-Match": (await get(`${path}/ocf/battery`)).headers.get("ETag") };
    const observers = [1, 2, 3, 4].map(() => get(`${path}/ocf/battery?observe`, seen));
    await post(`${path}/ocf/battery`, { batterythreshold: 90 });
    for (const { body } of await Promise.all(observers)) expect(body.lowbattery).toBe(true);
  });

  it("reads the shadows once for each answer to an observer, and always answers from them", async () => {
    const { get, path } = await reporting("steady");
    const url = `${path}/ocf/battery?observe&wait=0.1`;
    const seen = { "If-None-Match": (await get(url)).headers.get("ETag") };
    const calls = await callsDuring(aws, async () => expect((await get(url, seen)).status).toBe(304));
    expect(calls["iot:GetThingShadow"]).toBe(2);
    const { functionName } = aws.invocations.at(-1);
    expect(aws.resources.find(({ name }) => name === functionName).id).toMatch(/Ocf/);

    // With no new `ts` the table stays as it is.
    await cloudOf(aws).update("steady", "sunspec_battery", {
      reported: { models: { 1: battery({ SoC: 310 }) } },
    });
    expect((await get(url, seen)).body.charge).toBe(31);
  });

  it("reads a part for the battery only if the head lacks its points", async () => {
    const { get, json, path } = await reporting("parted");
    const update = (shadow, reported) => cloudOf(aws).update("parted", shadow, { reported });
    const fixed = { AHRtg: 100, ChaSt: 3, State: 3, Evt1: 0 };
    await update("sunspec_battery", { parts: 1, models: { 1: { fixed } }, sf: { 1: { AHRtg_SF: 0 } } });
    const calls = await callsDuring(aws, () => get(`${path}/ocf/battery`));
    expect(calls["iot:GetThingShadow"]).toBe(2);

    await update("sunspec_battery", { models: { 1: { fixed: { State: null } } } });
    await update(sunspecShadow("battery", 1), { models: { 1: { id: 802, fixed: { State: 99 } } } });
    expect(await json(`${path}/ocf/battery`)).toMatchObject({ capacity: 100, defect: true });
  });

  it("is observed until it changes, the wait ends or the token is revoked", async () => {
    const { get, report, path, hierarchy, token } = await reporting("observed");
    const url = `${path}/ocf/battery?observe=true`;
    const since = (response) => ({ "If-None-Match": response.headers.get("ETag") });
    const first = await get(`${path}/ocf/battery`);
    expect((await get(`${url}&wait=0.1`, since(first))).status).toBe(304);

    async function whileObserving(seen, change) {
      const queries = aws.calls["dynamodb:Query"];
      const waiting = get(url, since(seen));
      await expect.poll(() => aws.calls["dynamodb:Query"]).toBeGreaterThan(queries + 1);
      await change();
      return waiting;
    }
    const second = await whileObserving(first, () => report({ SoC: 700 }));
    expect(second.body.charge).toBe(70);
    const third = await whileObserving(second, () =>
      hierarchy.revokeToken(token).then(() => report({ SoC: 800 })),
    );
    expect(third.status).toBe(401);
  });
});
