import { createHash } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { readDesired } from "../../../device/control/desired.js";
import { Faults } from "../../../device/host/log.js";
import { serve } from "../../../local/simulator/index.js";
import { runCli } from "../../support/processes.js";
import { rig, running, sharedStandIn } from "../../support/rig.js";
import { BATTERY, CONTROLS, sourceOf, STORAGE } from "./devices.js";

const aws = sharedStandIn();

const CALM = { pollSeconds: 0.2, reportSeconds: 60, detailSeconds: 60 };
const WRITABLE = ["802.SetOp", "802.SoCRsvMin", "803.StrSetCon", "124.OutWRte", "124.MinRsvPct", "704.WSet"];
const controlled = (device, options) =>
  running(aws, { device: { ...CALM, writable: WRITABLE, ...device }, ...options });
const INVERTER = { source: sourceOf(BATTERY, STORAGE, CONTROLS) };

let ids = 0;
const withTerms = (key, name, value, terms) => ({
  desired: {
    models: { [key]: { fixed: { [name]: value } } },
    terms: { [`${key}_${name}`]: { id: `id${++ids}`, value, ...terms } },
  },
});
const string = (value) => ({ 2: { repeating: { 0: { StrSetCon: value } } } });
const writes = (it) => it.battery.writes.map(({ point, value }) => `${point}=${value}`);
async function outcome(it, key) {
  await expect.poll(() => it.head().commands?.[key] && !it.state().desired).toBe(true);
  return `${it.head().commands[key].outcome}: ${it.head().commands[key].reason}`;
}
async function send(it, key, name, value, terms) {
  const { version } = JSON.parse(
    (await it.update(withTerms(key, name, value, terms))).payload.transformToString(),
  );
  await expect.poll(() => it.head().commands?.[`${key}_${name}`]?.version).toBeGreaterThanOrEqual(version);
  return outcome(it, `${key}_${name}`);
}

test("a command is held to its terms and the ratings, and only a setpoint is written again", async () => {
  const it = await controlled({}, INVERTER);
  expect(it.head().takesTerms).toBe(true);
  const map = it.head().map.id;
  expect(await send(it, 3, "WSet", 500, { sf: -1, map })).toMatch(/^refused: its scale factor/);
  expect(await send(it, 3, "WSet", 500, { sf: 0, map: "other" })).toMatch(/^refused: the device's map/);
  expect(await send(it, 3, "WSet", 500, { map, until: 1 })).toMatch(/^expired/);
  expect(await send(it, 3, "WSet", 500, { until: "soon" })).toMatch(/^refused: `until`/);
  it.battery.set("802.WChaRteMax", 400);
  expect(await send(it, 3, "WSet", -500, { until: null })).toMatch(/^refused: .*400 W \(802/);
  expect(await send(it, 2, "OutWRte", 50, { sf: 0, map })).toBe("applied: read back");
  expect(await send(it, 2, "MinRsvPct", 10)).toBe("applied: it already had this value");
  expect(writes(it)).toEqual(["124.OutWRte=50"]);
  expect(Object.keys(it.head().commands).filter((key) => key.startsWith("junk"))).toEqual([]);
});

test.each([
  ["704.WSet", "704.WSet_SF", 3],
  ["124.MinRsvPct", "124.MinRsvPct_SF", 2],
])("a refusal of %s for its scale factor brings the new one to the shadows", async (point, factor, key) => {
  const it = await controlled({}, INVERTER);
  const shown = () => it.whole().sf[key][factor.slice(4)];
  const sf = shown();
  it.battery.set(factor, sf - 1);
  expect(await send(it, key, point.slice(4), 50, { sf })).toMatch(/^refused: its scale factor/);
  await expect.poll(shown, { timeout: 5000 }).toBe(sf - 1);
  expect(writes(it)).toEqual([]);
});

test("`set` points to `writable` only when that is the cause", async () => {
  const it = await controlled({}, INVERTER);
  const set = async (...args) => (await runCli(["set", it.address, ...args], { env: aws.env })).stderr;
  expect(await set("124.WChaMax", "5")).toMatch(/refused[^]*`writable`/);
  it.battery.set("704.WSet_SF", -1);
  const said = await set("704.WSet", "500");
  expect(said).toMatch(/its scale factor has changed/);
  expect(said).not.toContain("writable");
});

test("a waiting command keeps its terms through a restart, and another outlives its greatest age", async () => {
  const it = await controlled(
    { writable: ["704.WSet", { point: "124.OutWRte", maxAgeSeconds: 0.01 }] },
    INVERTER,
  );
  const { port } = it.simulator;
  await it.simulator.close();
  await expect.poll(() => it.head().link.reachable).toBe(false);
  const waiting = withTerms(3, "WSet", 500, { by: "ada", sf: 0 });
  await it.update(waiting);
  await it.update(withTerms(2, "OutWRte", 20));
  await expect.poll(() => it.head().commands?.["2_OutWRte"]?.outcome).toBe("expired");
  expect(it.state().desired).toEqual(waiting.desired);
  await it.stop();
  it.simulator = await serve({ units: { 1: it.battery }, port });
  await it.start();
  expect(await outcome(it, "3_WSet")).toMatch(/^applied/);
  await expect.poll(() => it.events().find(({ change }) => change === "applied")?.issuer).toBe("ada");
});

test("DISCONNECT passes a read-back and the queue, and the CONNECT that it passed never runs", async () => {
  const it = await controlled({ readBackSeconds: 600 });
  it.battery.set("802.SoCRsvMin", 150);
  await it.update(withTerms(1, "SoCRsvMin", 250));
  await expect.poll(() => writes(it)).toHaveLength(1);
  await it.update({ desired: { models: string(1) } });
  await it.update(withTerms(1, "SetOp", 2));
  await expect.poll(() => it.head().commands?.["1_SetOp"]?.outcome).toBe("applied");
  it.battery.set("802.SoCRsvMin", 250);
  expect(await outcome(it, "2_0_StrSetCon")).toMatch(/^refused: a command to disconnect/);
  expect(writes(it)).toEqual(["802.SoCRsvMin=250", "802.SetOp=2"]);
});

test("a slow contactor is applied only once it shows", async () => {
  const it = await controlled({ readBackSeconds: 600 }, { simulated: { commandSeconds: 5 } });
  await it.update(withTerms(1, "SetOp", 2));
  await expect.poll(() => writes(it)).toHaveLength(1);
  await it.polls(3);
  expect(it.head().commands).toBeUndefined();
  it.battery.advance(5);
  expect(await outcome(it, "1_SetOp")).toBe("applied: State shows it");
});

test("every command of a crowd leaves `desired` together with its outcome", async () => {
  const it = await controlled();
  const names = Array.from({ length: 40 }, (_, at) => `Unknown${at}`);
  await it.update({
    desired: { models: { 1: { fixed: Object.fromEntries(names.map((name) => [name, 1])) } } },
  });
  await expect.poll(() => it.head().commands && !it.state().desired).toBe(true);
  const accounted = aws
    .published(`${it.topic("sunspec_battery")}/update/documents`)
    .flatMap(({ previous, current: { state } }) =>
      Object.keys(previous?.state.desired?.models[1].fixed ?? {}).filter(
        (name) => !state.desired?.models[1].fixed[name] && state.reported.commands?.[`1_${name}`],
      ),
    );
  expect(new Set(accounted)).toEqual(new Set(names));
});

test("a command has the identity that released ledgers hold, unless it has terms of its own", () => {
  const identityWith = (terms, timestamp) =>
    readDesired({
      desired: { models: { 1: { fixed: { SetOp: 2 } } }, terms: { "1_SetOp": terms } },
      metadata: {
        desired: {
          models: { 1: { fixed: { SetOp: { timestamp: 7 } } } },
          terms: { "1_SetOp": { id: { timestamp } } },
        },
      },
    }).commands[0].identity;
  const released = createHash("sha256")
    .update('[["models","1","fixed","SetOp"],2,{"timestamp":7}]')
    .digest("base64url")
    .slice(0, 16);
  expect(identityWith(undefined)).toBe(released);
  expect(identityWith({ id: "a", value: 2 }, 6)).toBe(released);
  expect(identityWith({ id: "a", value: 1 }, 7)).toBe(released);
  expect(identityWith({ id: "a", value: 2 }, 7)).not.toBe(identityWith({ id: "b", value: 2 }, 7));
});

test("nothing is written once a twin is known, even if that is at the last moment", async () => {
  const it = await rig(aws, { device: { ...CALM, writable: WRITABLE } });
  const raised = vi.spyOn(Faults.prototype, "of");
  onTestFinished(() => raised.mockRestore());
  await it.start();
  await it.inSync();
  // The model's header is the last thing read before a write.
  it.battery.onRequest(({ count }) => {
    if (count === 2) raised.mockImplementation((subject) => (subject === "twin" ? { subject } : undefined));
  });
  expect(await send(it, 1, "SetOp", 2)).toMatch(/^refused: two controllers/);
  expect(writes(it)).toEqual([]);
});

test("a maximum that was lowered can be put back after a restart, but not on another device", async () => {
  const [id, fixed, sf] = STORAGE;
  const unrated = (WChaMax, ...more) => sourceOf([id, { ...fixed, WChaMax }, sf], ...more);
  const it = await controlled({ writable: ["124.WChaMax"] }, { source: unrated(40_000) });
  const set = (value) => send(it, 1, "WChaMax", value, { sf: 0, map: it.head().map.id });
  expect(await set(1000)).toMatch(/^applied/);
  await it.stop();
  await it.start();
  expect(await set(40_001)).toMatch(/^refused: .* 40000 W \(the most it has held\)/);
  expect(await set(40_000)).toMatch(/^applied/);
  await it.stop();
  it.battery.swap(unrated(3300, CONTROLS));
  await it.start();
  await expect.poll(() => it.head().map.previous).toBeDefined();
  expect(await set(40_000)).toMatch(/^refused: .*it has no rating/);
});

test("after a swap, an event never names a command by the model that has taken its position", async () => {
  const it = await controlled({}, INVERTER);
  await it.stop();
  const models = {
    1: { fixed: { SoCRsvMin: 30 } },
    2: { id: 124, fixed: { OutWRte: 20 } },
    3: { fixed: { WSet: 500 } },
  };
  await it.update({ desired: { models } });
  it.battery.swap(sourceOf(BATTERY, CONTROLS, STORAGE));
  await it.start();
  const refused = () => it.events().flatMap(({ change, point }) => (change === "refused" ? point : []));
  await expect.poll(() => refused().sort()).toEqual(["124.OutWRte", "802.SoCRsvMin", "models.3.fixed.WSet"]);
  expect(writes(it)).toEqual([]);
});
