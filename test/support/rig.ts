import { writeFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { SunbridgeClient } from "../../client/index.js";
import { startAgent } from "../../device/agent.js";
import { loadConfig } from "../../device/config/load.js";
import { createDevice, serve } from "../../local/simulator/index.js";
import { join, merge } from "../../shadow-sunspec/index.js";
import { freePort } from "./ports.js";
import { scratchFolder, startCli } from "./processes.js";
import { openStandIn } from "./stand-in.js";

export const QUICK = { pollSeconds: 0.05, reportSeconds: 0.25, detailSeconds: 0.5 };

let things = 0;

/** One stand-in for all the tests of a file. One sandbox for each Lambda saves starts, and keeps results in order. */
export function sharedStandIn(options) {
  const aws = {};
  beforeAll(async () => void Object.assign(aws, await openStandIn({ lambdaConcurrency: 1, ...options })));
  afterAll(() => aws.close());
  return aws;
}

/** A rig whose agent is running and whose shadows are complete. */
export async function running(aws, options) {
  const it = await (await rig(aws, options)).start();
  await it.inSync();
  return it;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** A simulated battery and a provisioned thing of its own on a stand-in, which tests may share. */
export async function rig(aws, { source = "evault", simulated, device = {}, config = {} } = {}) {
  const thing = `thing-${++things}`;
  const folder = scratchFolder();
  const { endpoint, cert, key, ca } = await aws.provision(thing);
  const battery = createDevice(source, simulated);
  const data = new IoTDataPlane(aws.config);
  const address = `${thing}/battery`;
  const topic = (shadow) => `$aws/things/${thing}/shadow/name/${shadow}`;

  const it = {
    thing,
    address,
    battery,
    folder,
    data,
    topic,
    simulator: await serve({ units: { 1: battery }, port: await freePort() }),
    client: new SunbridgeClient(aws.config),
    logged: [],
    file: joinPath(folder, "agent.yaml"),

    writeConfig(change = {}) {
      const modbus = `${it.simulator.url}&timeoutMs=60000`;
      const devices = [{ name: "battery", modbus, ...QUICK, ...device, ...change }];
      writeFileSync(it.file, JSON.stringify({ thing, endpoint, cert, key, ca, devices, ...config }));
    },

    /** Runs the agent in this process. */
    async start({ clock, ...change } = {}) {
      it.writeConfig(change);
      const note = (fields, message) => it.logged.push({ ...fields, message });
      it.agent = await startAgent(loadConfig(it.file), { debug: note, info: note, warn: note }, clock);
      return it;
    },
    async stop() {
      const { agent } = it;
      it.agent = undefined;
      await agent?.stop();
    },
    /** Runs `sunbridge agent`. */
    spawn({ device: change, ...options } = {}) {
      it.writeConfig(change);
      return startCli(["agent", "--config", it.file, "--log-level", "debug"], options);
    },

    status: () => it.agent.status().devices[0],
    faults: () => it.agent.status().faults.map(({ code }) => code),
    /** Only for a device whose values rest: a busy one may always have an update under way. */
    inSync: () => expect.poll(() => it.status().inSync).toBe(true),
    async polls(count) {
      const target = it.status().polls + count;
      await expect.poll(() => it.status().polls).toBeGreaterThanOrEqual(target);
    },

    /** A shadow's state, as the stand-in last announced it. Watching costs none of the thing's quota. */
    state(shadow = "sunspec_battery") {
      const topics = [`${topic(shadow)}/update/documents`, `${topic(shadow)}/delete/accepted`];
      const last = aws.messages.findLast(
        (message) => topics.includes(message.topic) && message.direction !== "out",
      );
      return last && JSON.parse(last.payload.toString()).current?.state;
    },
    head: () => it.state()?.reported,
    /** The head and its parts, joined. */
    whole() {
      const head = it.head() ?? { models: {} };
      const parts = Array.from(
        { length: head.parts ?? 0 },
        (_, at) => it.state(`sunspec_battery_${at + 1}`)?.reported,
      );
      return join(
        merge({ models: {} }, head),
        parts.filter((part) => part?.models),
      );
    },
    /** What the agent has sent to a shadow. */
    patches: (shadow = "sunspec_battery") =>
      aws.published(`${topic(shadow)}/update`).map(({ state }) => state),
    update: (state, shadowName = "sunspec_battery") =>
      data.updateThingShadow({ thingName: thing, shadowName, payload: JSON.stringify({ state }) }),

    /** The `ts` of each reading that the agent in this process has found due. */
    due: () => it.logged.flatMap(({ ts }) => ts ?? []),
    telemetry: () => aws.published(`dt/sunbridge/${address}/der`),
    events: () => aws.published(`dt/sunbridge/${address}/event`),
    history: () => collect(it.client.history(address)),

    /** Takes the cloud away from this thing, until the returned function is called. */
    offline() {
      aws.faults.refuse = (id) => id === thing;
      aws.faults.cut(thing);
      return () => (aws.faults.refuse = undefined);
    },
  };
  onTestFinished(async () => {
    for (const hook of ["refuse", "lose", "deliver", "throttle", "disableRule"]) aws.faults[hook] = undefined;
    await it.stop();
    await it.simulator.close();
    data.destroy();
  });
  return it;
}
