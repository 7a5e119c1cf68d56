/** The sender's side. The agents here are scripted, so that each answer can be had at will. */
import { describe, expect, it, onTestFinished } from "vitest";
import { dispatchRoutes } from "../../lambda/api/routes/dispatch.js";
import { OwnerView } from "../../lambda/api/owner-view.js";
import { Refusal } from "../../lambda/api/problem.js";
import { dispatchIn } from "../../protocol/dispatch/schedule.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { devicePath, owner } from "../lambda/api/fixture.js";
import { cloudOf, head } from "../lambda/fixture.js";
import { runCli } from "../support/processes.js";
import { sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();
const NO_WAIT = { timeoutSeconds: 0 };
const HOUR = { watts: -3000, seconds: 3600 };
let things = 0;

/** `answer` gives the outcome of an order. Without it, the agent is away. */
async function battery({ status = {}, agent = {}, answer } = {}) {
  const thing = `shed-${++things}`;
  const cloud = cloudOf(aws);
  const write = (shadowName, state) =>
    cloud.data.updateThingShadow({ thingName: thing, shadowName, payload: JSON.stringify({ state }) });
  const dispatch = status && { state: "idle", maxChargeW: 4000, maxDischargeW: 4000, writes: 0, ...status };
  await write(AGENT_SHADOW, {
    reported: { online: true, version: "0.4.0", devices: { battery: "sunspec" }, ...agent },
  });
  await write("sunspec_battery", { reported: head(Date.now(), { map: { id: "first" }, dispatch }) });

  const orders = [];
  const topic = `$aws/things/${thing}/shadow/name/sunspec_battery/update/documents`;
  let listening = true;
  onTestFinished(() => void (listening = false));
  aws.onMessage((message) => {
    if (!listening || message.topic !== topic || message.direction === "out") return;
    const { state, metadata, version } = JSON.parse(message.payload.toString()).current;
    const order = dispatchIn(state.desired, metadata.desired);
    if (!order || order.id === orders.at(-1)?.id) return;
    orders.push(order);
    if (!answer) return;
    const outcome = {
      point: "dispatch",
      value: order.id,
      outcome: answer(order),
      reason: "as scripted",
      version,
      ts: Date.now(),
    };
    void write("sunspec_battery", {
      desired: { dispatch: null },
      reported: { commands: { dispatch: outcome } },
    });
  });
  const watts = () => orders.map(({ slots }) => slots.map(({ W }) => W));
  return { thing, address: `${thing}/battery`, cloud, client: cloud.client, orders, watts, write };
}

const accepts = () => "applied";

describe("one device", () => {
  it("starts by AWS's clock, and says until when an unanswered dispatch may run", async () => {
    const { client, address, orders, cloud, thing } = await battery({ agent: { online: false } });
    const first = await client.dispatch(address, HOUR, { ...NO_WAIT, issuer: "ann" });
    const [{ givenAt, slots, map }] = orders;
    expect(slots).toEqual([{ from: givenAt * 1000, until: first.until, W: -3000 }]);
    expect([map, first.outcome, first.until]).toEqual(["first", "pending", (givenAt + 3600) * 1000]);
    expect(first.reason).toContain(`may yet run, until ${new Date(first.until).toISOString()}`);
    expect(await client.waiting(address)).toMatchObject([
      { point: "dispatch", raw: first.id, issuer: "ann", slots },
    ]);

    const second = await client.release(address, NO_WAIT);
    expect(orders[1]).toMatchObject({ slots: [], map: undefined });
    await client.set(address, "802.SoCRsvMin", 20, NO_WAIT);
    expect(await client.withdraw(address, "dispatch")).toMatchObject([{ raw: second.id, slots: [] }]);
    expect(await client.waiting(address)).toMatchObject([{ point: "802.SoCRsvMin" }]);
    await aws.idle();
    expect(await cloud.events(thing)).toMatchObject([
      { point: "dispatch", change: "superseded", value: first.id, issuer: "ann" },
      { point: "dispatch", change: "withdrawn", value: second.id },
    ]);
  });

  it("sends nothing to an earlier agent, or once all is over", async () => {
    const { client, address, orders } = await battery({ agent: { version: "0.3.0" } });
    const tooOld = { outcome: "refused", reason: expect.stringContaining("version 0.3.0") };
    expect(await client.dispatch(address, HOUR)).toEqual(tooOld);
    expect(await client.release(address)).toEqual(tooOld);
    const over = await client.dispatch(address, { ...HOUR, at: new Date(Date.now() - 7_200_000) });
    expect([over.outcome, orders]).toEqual(["expired", []]);
  });

  it("gives the command line its exit code", async () => {
    const { address, watts } = await battery({
      answer: ({ slots }) => (slots[0]?.W > 4000 ? "refused" : "applied"),
    });
    const run = (flags) => runCli(["dispatch", address, ...flags.split(" ")], { env: aws.env });
    expect(await run("--watts -3000 --for 15m")).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/discharge at 3000 W until .*accepted/),
    });
    const [refused, endless] = await Promise.all([run("--watts=5000 --for 1h --json"), run("--watts=1")]);
    expect([refused.code, JSON.parse(refused.stdout).outcome, endless.code]).toEqual([1, "refused", 2]);
    expect(watts()).toEqual([[-3000], [5000]]);
  });
});

describe("a shared total", () => {
  it("goes once to each battery that is live and able, and ends what the others had", async () => {
    const running = { state: "running" };
    const all = await Promise.all([
      battery({ answer: accepts }),
      battery({
        status: { ...running, maxDischargeW: 2000 },
        answer: ({ slots }) => (slots[0] ? "refused" : "applied"),
      }),
      battery({ status: { ...running, maxDischargeW: 0 }, answer: accepts }),
      battery({ status: { unable: "it is a hybrid" } }),
      battery({ status: null }),
    ]);
    const addresses = [...all, all[0]].map(({ address }) => address);
    const { complete, totals, shares } = await all[0].client.dispatchShared([...addresses, "no/such"], HOUR);
    expect(all.map(({ watts }) => watts())).toEqual([[[-2000]], [[-1000], []], [[]], [], []]);
    expect(totals).toMatchObject([{ askedW: -3000, acceptedW: -2000, refusedW: -1000, unplacedW: 0 }]);
    expect(shares.map(({ outcome, reason }) => `${outcome}: ${reason}`)).toEqual([
      "applied: as scripted",
      "refused: as scripted; its earlier dispatch was released",
      expect.stringMatching(/^applied: it has no power.*was released$/),
      "skipped: it is a hybrid",
      expect.stringMatching(/^skipped: .*config/),
      expect.stringMatching(/^skipped: .*check its name/),
    ]);
    expect(complete).toBe(false);
  });

  it("is not complete while an earlier total may run on a battery that is offline", async () => {
    const live = await battery({ answer: accepts });
    const away = await battery({ status: { state: "running" }, agent: { online: false } });
    const result = await live.client.dispatchShared([live.address, away.address], HOUR, {
      timeoutSeconds: 1,
    });
    expect(result).toMatchObject({
      complete: false,
      shares: [{ watts: [-3000] }, { outcome: "pending", earlier: true }],
    });
    expect(result.reason).toContain(`an earlier dispatch may go on at ${away.address}`);
    expect(away.watts()).toEqual([[]]);
  });
});

describe("the API", () => {
  it("dispatches and releases a site, less what it excludes, for its own control tokens", async () => {
    const all = await Promise.all([1, 2, 3].map(() => battery({ answer: accepts })));
    const api = await owner(
      aws,
      all.map(({ thing }) => thing),
      { excluded: [`${all[2].address}/battery`] },
    );
    const [site, device] = ["/v1/sites/home/dispatch", `${devicePath(all[0].thing)}/dispatch`];
    const [reader, stranger] = [await api.grant({ scopes: ["read"] }), await owner(aws, [])];
    for (const path of [site, device]) {
      expect((await reader.post(path, HOUR)).status).toBe(403);
      expect((await reader.call("DELETE", path)).status).toBe(403);
      for (const bad of [{ watts: 1 }, { ...HOUR, start: 1 }, { ...HOUR, slots: [HOUR] }])
        expect((await api.post(path, bad)).status).toBe(400);
    }
    expect((await stranger.post(device, HOUR)).status).toBe(404);
    expect((await stranger.post(site, HOUR)).body).toMatchObject({ complete: false, shares: [] });

    const slots = [HOUR, { watts: 9000, seconds: 60 }];
    expect(await api.post(site, { slots })).toMatchObject({
      status: 200,
      body: { complete: false, totals: [{ acceptedW: -3000 }, { acceptedW: 8000, unplacedW: 1000 }] },
    });
    expect((await api.call("DELETE", site)).body).toMatchObject({
      complete: true,
      reason: "3 of 3 released",
    });
    expect(all.map(({ watts }) => watts())).toEqual([[[-1500, 4000], []], [[-1500, 4000], []], [[]]]);
    expect(all[0].orders[0].issuer).toBe((await api.json("/v1/token")).id);
  });

  it.each([
    ["confirms", { answer: accepts }, false],
    ["is away", { agent: { online: false } }, true],
  ])("releases before a thing is retired, whose agent %s", async (_, script, warns) => {
    const { thing, orders } = await battery({ status: { state: "running" }, ...script });
    const { stderr } = await runCli(["retire", thing, "--yes"], { env: aws.env });
    expect(orders).toMatchObject([{ issuer: "retire", slots: [] }]);
    expect(stderr.includes("battery did not confirm its release")).toBe(warns);
  });

  it("releases at a handover, and shows the next owner nothing of the schedule", async () => {
    const { thing, write, watts, client } = await battery();
    const first = await owner(aws, [thing]);
    const { status, body } = await first.post(`${devicePath(thing)}/dispatch`, { ...HOUR, ...NO_WAIT });
    expect(status).toBe(202);
    const running = { state: "running", id: body.id, by: "first", slot: { from: 1, until: 2, W: -3000 } };
    await write("sunspec_battery", { desired: null, reported: { dispatch: running } });
    expect((await first.json(`${devicePath(thing)}/values`)).dispatch).toMatchObject(running);

    await first.hierarchy.removeSite(`${first.wallet}/home`);
    const next = await owner(aws, [thing]);
    expect(watts().at(-1)).toEqual([]);
    expect(await client.waiting(`${thing}/battery`)).toMatchObject([{ issuer: "handover", slots: [] }]);
    await write("sunspec_battery", { reported: { ts: Date.now() } });
    const [{ dispatch }] = (await next.json("/v1/sites/home")).devices;
    expect(dispatch).toEqual({ state: "running", maxChargeW: 4000, maxDischargeW: 4000, writes: 0 });
    for (const path of ["values", "shadow"])
      expect((await next.json(`${devicePath(thing)}/${path}`)).dispatch).toEqual(dispatch);

    const events = () => [{ dispatch: { id: body.id } }, { value: body.id }, { kind: "alarm" }];
    expect(await new OwnerView({ events }, Date.now()).events({}, { limit: 9 })).toEqual([{ kind: "alarm" }]);
  });

  it("releases a dispatch whose token lost the thing on the way", async () => {
    const { thing, client, watts } = await battery({ answer: accepts });
    const refusal = new Refusal(404, "THING_NOT_FOUND", "there is no such thing", "");
    const call = {
      path: { thing, device: "battery" },
      token: { id: "t" },
      body: HOUR,
      reauthorize: () => Promise.reject(refusal),
    };
    await expect(dispatchRoutes[0].handle(call, { client })).rejects.toBe(refusal);
    expect(watts()).toEqual([[-3000], []]);
  });
});
