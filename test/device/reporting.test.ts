import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { systemClock } from "../../device/host/clock.js";
import { serve } from "../../local/simulator/index.js";
import { scratchFolder } from "../support/processes.js";
import { rig, running, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

test("a device named like one of the agent's own faults does not raise that fault", async () => {
  const it = await rig(aws, { device: { name: "twin" } });
  await it.simulator.close();
  await it.start();
  await expect.poll(() => it.state("sunspec_twin")?.reported.link.reachable).toBe(false);
  expect(it.agent.status().faults.map(({ subject }) => subject)).toEqual(["twin device"]);
});

describe.each(["aws-sdk", "mqtt.js"])("with %s", (mqttClient) => {
  test("registers become shadows, telemetry and history", async () => {
    const it = await rig(aws, { config: { mqttClient } });
    for (const [point, raw] of Object.entries({ SoC: 489, SoC_SF: -1, W: 358, W_SF: 0, ChaSt: 3 }))
      it.battery.set(`802.${point}`, raw);
    await it.start();
    await expect.poll(() => it.whole()).toEqual(it.battery.document());
    await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
    const [first] = it.telemetry();
    expect(first.battery).toMatchObject({
      make: "Fortress",
      W: -358,
      SoC_nom_fract: 0.489,
      total_charge_Wh: 0,
    });
    expect(first.battery.timestamp).toBe(it.patches()[0].reported.ts);
    await expect.poll(async () => (await it.history())[0]).toEqual(first);
  });

  test("it reconnects after a cut, and after a link that died silently", async () => {
    const it = await running(aws, { config: { mqttClient, timeoutSeconds: 0.5 } });
    for (const [fault, soc] of [
      ["cut", 301],
      ["silence", 302],
    ]) {
      aws.faults[fault](it.thing);
      it.battery.set("802.SoC", soc);
      await expect.poll(() => it.head().models[1].fixed.SoC).toBe(soc);
    }
    await expect.poll(() => it.state("sunbridge_agent").reported.online).toBe(true);
  });

  test("it outlives a cloud that is absent at start, and says so once", async () => {
    const it = await rig(aws, { config: { mqttClient } });
    let attempts = 0;
    aws.faults.refuse = (id) => id === it.thing && ++attempts <= 2;
    await it.start();
    await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
    expect(it.logged.filter(({ subject, code }) => subject === "cloud" && code)).toMatchObject([
      { code: "CLOUD_REFUSED" },
    ]);
  });
});

test("a patch holds only what changed, and three points cost a tenth of the document at most", async () => {
  const it = await rig(aws);
  it.battery.set("802.W", 0);
  await it.start();
  await it.inSync();
  const before = it.patches().length;
  for (const [point, raw] of Object.entries({ W: 1, V: 501, A: 2 })) it.battery.set(`802.${point}`, raw);
  await expect.poll(() => it.head().models[1].fixed.A).toBe(2);
  const [patch] = it.patches().slice(before);
  expect(patch.reported.models).toEqual({ 1: { fixed: { W: 1, V: 501, A: 2 } } });
  const sent = aws.messages.findLast(({ topic }) => topic === `${it.topic("sunspec_battery")}/update`);
  expect(sent.payload.length * 10).toBeLessThanOrEqual(JSON.stringify(it.whole()).length);
});

test("receipts replace AWS's echo, which comes back if they stop", async () => {
  const it = await rig(aws, { config: { timeoutSeconds: 60 } });
  // A time-out would bring the echo back, so there is none until the receipts stop.
  const after = (ms, run) => systemClock.after(ms === 60_000 && aws.faults.disableRule ? 500 : ms, run);
  await it.start({ clock: { ...systemClock, after } });
  await it.inSync();
  const echoes = () =>
    aws.messages.filter(
      ({ topic, clientId, direction }) =>
        direction === "out" && clientId === it.thing && topic.endsWith("/update/accepted"),
    ).length;
  const report = async (soc) => {
    const before = it.status().reportedTs;
    it.battery.set("802.SoC", soc);
    await expect.poll(() => it.status().reportedTs).toBeGreaterThan(before);
  };
  await report(1);
  const atStart = echoes();
  await report(2);
  expect(echoes()).toBe(atStart);
  aws.faults.disableRule = (name) => name === "sunbridge_receipt";
  await report(3);
  await report(4);
  expect(echoes()).toBeGreaterThan(atStart);
});

test("a restart sends only what differs", async () => {
  const it = await running(aws);
  await it.stop();
  const [head, part] = [it.patches().length, it.patches("sunspec_battery_1").length];
  it.battery.set("802.SoC", 123);
  await it.start();
  await it.inSync();
  expect(it.patches()[head].reported.models).toEqual({ 1: { fixed: { SoC: 123 } } });
  expect(it.patches("sunspec_battery_1")).toHaveLength(part);
});

test("values wait for reportSeconds, while a state or a string's alarm goes at once", async () => {
  const it = await running(aws, {
    device: { reportSeconds: 3600, detailSeconds: 3600, heartbeatSeconds: 7200 },
  });
  it.battery.set("802.SoC", 111);
  await it.polls(5);
  expect(it.patches()).toHaveLength(1);
  it.battery.set("802.State", 4);
  await expect.poll(() => it.head().models[1].fixed).toMatchObject({ State: 4, SoC: 111 });
  it.battery.set("803.StrEvt1[0]", 4);
  await expect.poll(() => it.whole().models[2].repeating[0].StrEvt1).toBe(4);
});

test("a string's alarm reaches its part although the first read for it fails", async () => {
  const it = await running(aws, {
    device: { pollSeconds: 0.3, detailSeconds: 3600, heartbeatSeconds: 7200 },
  });
  const stop = it.battery.onRequest(() => {
    stop();
    it.battery.set("803.StrEvt1[0]", 4);
    setImmediate(() => (it.simulator.faults = { reset: true, times: 2 }));
  });
  await expect.poll(() => it.whole().models[2].repeating[0].StrEvt1).toBe(4);
});

test("a ticking heartbeat register is not news, but the heartbeat report carries it", async () => {
  const it = await rig(aws, { device: { reportSeconds: 0.05, heartbeatSeconds: 1.5 } });
  let beat = 0;
  it.battery.set("802.W", 0);
  it.battery.set("802.A", 0);
  it.battery.onRequest(() => it.battery.set("802.Hb", ++beat));
  await it.start();
  await expect.poll(() => it.patches().length).toBeGreaterThanOrEqual(3);
  const [first, second, third] = it.patches().map(({ reported }) => reported);
  // From the first, since a late second one shortens the next gap.
  expect(second.ts - first.ts).toBeGreaterThan(1250);
  expect(third.ts - first.ts).toBeGreaterThan(2750);
  expect(Object.keys(third.models[1].fixed)).toEqual(["Hb"]);
});

test.each([
  [
    "throttled",
    (it, active) => (aws.faults.throttle = ({ operation }) => operation === "update" && active()),
  ],
  ["lost", (it, active) => (aws.faults.lose = ({ topic }) => topic.endsWith("battery/update") && active())],
  [
    "unanswered",
    (it, active) =>
      (aws.faults.deliver = ({ topic }) => (topic.endsWith("/ack") && active() ? [] : undefined)),
  ],
])("an update that is %s is not taken as delivered", async (_, provoke) => {
  const it = await running(aws, { config: { timeoutSeconds: 0.5 } });
  let faults = 0;
  provoke(it, () => faults++ === 0);
  it.battery.set("802.SoC", 222);
  await expect.poll(() => faults).toBeGreaterThan(0);
  it.battery.set("802.SoH", 77);
  await expect.poll(() => it.whole()).toEqual(it.battery.document());
});

test("a shadow that is edited or deleted from outside is repaired", async () => {
  const it = await running(aws, { device: { reportSeconds: 3600, heartbeatSeconds: 7200 } });
  await it.update({ reported: { models: { 1: { fixed: { SoC: [1], V: null } }, 9: { id: 9 } }, stray: 1 } });
  await it.data.deleteThingShadow({ thingName: it.thing, shadowName: "sunspec_battery_1" });
  await expect.poll(() => it.head().stray ?? it.whole()).toEqual(it.battery.document());
  await it.data.deleteThingShadow({ thingName: it.thing, shadowName: "sunspec_battery" });
  await expect.poll(() => it.patches().length).toBe(3);
  await expect.poll(() => it.whole()).toEqual(it.battery.document());
});

test("a device that is absent at start, or goes away, yields no reading and is marked", async () => {
  const it = await rig(aws, { device: { heartbeatSeconds: 0.3 } });
  const { port } = it.simulator;
  await it.simulator.close();
  await it.start();
  await expect.poll(() => it.head()?.link.reachable).toBe(false);
  expect(Object.keys(it.head()).sort()).toEqual(["format", "link"]);

  it.simulator = await serve({ units: { 1: it.battery }, port });
  await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
  await it.simulator.close();
  await expect.poll(() => it.head().link.reachable).toBe(false);
  await aws.idle();
  const [{ ts }, readings] = [it.head(), it.telemetry().length];
  await it.polls(12);
  await aws.idle();
  expect([it.head().ts, it.telemetry().length]).toEqual([ts, readings]);
  expect((await it.client.get(it.address)).status).toBe("unreachable");
  await expect
    .poll(() => it.events().map(({ kind, change }) => `${kind} ${change}`))
    .toEqual(["device lost", "device back", "device lost"]);
});

test("a map that shrinks leaves nothing behind", async () => {
  const it = await running(aws, { source: "rack" });
  const { parts } = it.head();
  it.battery.swap("evault");
  await expect.poll(() => it.whole()).toEqual(it.battery.document());
  for (let part = 2; part <= parts; part++)
    await expect.poll(() => it.state(`sunspec_battery_${part}`)).toBeUndefined();
  expect([parts > 2, it.head().parts]).toEqual([true, 1]);
});

test("a look for surplus parts that AWS rejects is not repeated at every poll", async () => {
  const it = await rig(aws, { device: { detailSeconds: 3600, heartbeatSeconds: 7200 } });
  const looks = () => aws.published(`${it.topic("sunspec_battery_2")}/get`).length;
  aws.faults.throttle = ({ name }) => name === "sunspec_battery_2";
  await it.start();
  await expect.poll(looks).toBeGreaterThan(0);
  await it.polls(30);
  expect(looks()).toBeLessThanOrEqual(2);
});

test("a broker that answers nothing is one fault, however often the agent reconnects", async () => {
  const it = await rig(aws, { config: { timeoutSeconds: 6 } });
  aws.faults.lose = ({ clientId }) => clientId === it.thing;
  let connects = 0;
  aws.faults.refuse = (id) => void (id === it.thing && connects++);
  // Timers run at five times their speed.
  await it.start({ clock: { ...systemClock, after: (ms, run) => systemClock.after(ms / 5, run) } });
  await expect.poll(() => connects).toBeGreaterThanOrEqual(3);
  expect(it.logged.filter(({ code }) => code === "CLOUD_SILENT")).toHaveLength(1);
});

test("a hybrid with a meter yields all three kinds of telemetry", async () => {
  const it = await running(aws, { source: "hybrid" });
  await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
  const power = { W: expect.any(Number) };
  expect(it.telemetry()[0]).toMatchObject({ battery: power, pv: power, meter: power });
});

test("a vendor model that the config names reaches the shadows", async () => {
  const file = join(scratchFolder(), "model_64901.json");
  const points = ["ID", "L", "Flow"].map((name) => ({ name, type: "uint16", size: 1 }));
  writeFileSync(file, JSON.stringify({ id: 64901, group: { name: "pump", type: "group", points } }));
  const registers = [0x5375, 0x6e53, 1, 66, ...Array(66).fill(0), 64901, 1, 42, 0xffff, 0];
  const source = { blocks: [{ address: 40000, registers }] };
  const it = await running(aws, { source, config: { models: [file] } });
  expect(it.whole().models[1]).toEqual({ id: 64901, fixed: { Flow: 42 } });
});

test("cell noise is held back, drift is not, and the heartbeat is exact", async () => {
  const it = await rig(aws, { device: { detailSeconds: 0.1, heartbeatSeconds: 3600 } });
  const shown = () => it.whole().models[3]?.repeating?.[0].CellV;
  it.battery.set("805.CellV[0]", 3300);
  await it.start();
  await it.inSync();
  for (const raw of [3302, 3309]) {
    it.battery.set("805.CellV[0]", raw);
    await it.polls(6);
    expect(shown()).toBe(3300);
  }
  it.battery.set("805.CellV[0]", 3310);
  await expect.poll(shown).toBe(3310);

  for (const [change, raw] of [
    [{ heartbeatSeconds: 0.5 }, 3311],
    [{ deadbands: { "805.CellV": 0 } }, 3312],
  ]) {
    await it.stop();
    await it.start(change);
    await it.inSync();
    it.battery.set("805.CellV[0]", raw);
    await expect.poll(shown).toBe(raw);
  }
});

test("a dead unit on a shared connection does not starve a live one", async () => {
  const it = await rig(aws);
  it.simulator.units[2] = it.battery;
  it.simulator.faults = { silence: true, onlyUnit: 2 };
  const devices = [
    { name: "dead", modbus: `${it.simulator.urlOf(2)}&timeoutMs=200`, pollSeconds: 0.05 },
    { name: "battery", modbus: it.simulator.urlOf(1), pollSeconds: 0.05, reportSeconds: 0.25 },
  ];
  const both = await (await rig(aws, { config: { devices } })).start();
  await expect.poll(() => both.state("sunspec_dead")?.reported.link.reachable).toBe(false);
  it.battery.set("802.SoC", 333);
  await expect.poll(() => both.head()?.models?.[1].fixed.SoC).toBe(333);
  expect(both.state("sunbridge_agent").reported.devices).toEqual({ dead: "sunspec", battery: "sunspec" });
});
