import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { setTimeout } from "node:timers/promises";
import { connectAsync } from "mqtt";
import { readCredentials } from "../device/cloud/link/credentials.js";
import { loadConfig } from "../device/config/load.js";
import { shadowTopic, sunspecShadow } from "../protocol/names.js";
import { split } from "../shadow-sunspec/index.js";
import { type Figure, fixed, type Preset, PRESETS } from "./report.js";
import { type Thing, World } from "./world.js";

/** The container's parts just fit the agent's 10 requests a second at this speed. */
const SPEED = 5;
/** Two whole heartbeat periods, so that exact reports weigh what they do in the long run. */
const SIMULATED_SECONDS = 600;
/** The trace's power turns every two minutes, so it matters where in a minute the parts are read (seconds). */
const PHASES = [0, 20, 40];
const TARGETS: Partial<Record<Preset, number>> = { evault: 5, rack: 10 };

/** A TCP relay that counts every byte of TLS in both directions. */
async function meter(world: World): Promise<{ endpoint: string; bytes: () => number }> {
  const [host, port] = world.aws.iotEndpoint.split(":");
  let bytes = 0;
  const server = createServer({ noDelay: true }, (device) => {
    const cloud = connect({ host, port: Number(port), noDelay: true });
    for (const [from, to] of [
      [device, cloud],
      [cloud, device],
    ] as const) {
      from
        .on("data", (chunk) => (bytes += chunk.length))
        .on("error", () => to.destroy())
        .pipe(to);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.atEnd(() => server.close());
  return { endpoint: `127.0.0.1:${(server.address() as AddressInfo).port}`, bytes: () => bytes };
}

/** The baseline: the bare models of each shadow, whole, at the agent's cadence, each answered by AWS's `accepted`. */
async function sendWholeDocuments(world: World, { name, battery, config }: Thing): Promise<void> {
  const { endpoint, ...files } = loadConfig(config);
  const options = { ...readCredentials(files), clientId: name, reconnectPeriod: 0 };
  const client = await connectAsync(`mqtts://${endpoint.host}:${endpoint.port}`, options);
  await client.subscribeAsync(`${shadowTopic(name, "+")}/update/accepted`, { qos: 0 });
  world.atEnd(() => client.end(true));
  const send = (part: number, document: object | undefined): void => {
    const reported = { format: 1, ts: Date.now(), readMs: 1, ...document };
    if (client.connected)
      client.publish(
        `${shadowTopic(name, sunspecShadow("battery", part))}/update`,
        JSON.stringify({ state: { reported } }),
      );
  };
  world.every(10_000 / SPEED, () => send(0, split(battery.document()).head));
  const sendParts = (): void =>
    split(battery.document()).parts.forEach(
      (part, at) => void setTimeout(at * 112).then(() => send(at + 1, part)),
    );
  world.every(60_000 / SPEED, sendParts);
  sendParts();
}

/** Bytes a day. */
async function measure(
  world: World,
  preset: Preset,
  sender: "agent" | "exact agent" | "whole",
  phase = 0,
): Promise<number> {
  const { endpoint, bytes } = await meter(world);
  const thing = await world.thing(preset, {
    speed: SPEED,
    endpoint,
    device: sender === "exact agent" ? { deadbands: 0 } : {},
  });
  thing.battery.advance(phase);
  await (sender === "whole" ? sendWholeDocuments(world, thing) : world.agent(thing));
  // The window opens and closes between reports.
  await setTimeout(45_000 / SPEED);
  const before = bytes();
  await setTimeout((SIMULATED_SECONDS * 1000) / SPEED);
  return ((bytes() - before) * 86_400) / SIMULATED_SECONDS;
}

async function compare(world: World, preset: Preset): Promise<Figure[]> {
  const [exact, whole, ...byPhase] = await Promise.all([
    measure(world, preset, "exact agent"),
    measure(world, preset, "whole"),
    ...PHASES.map((phase) => measure(world, preset, "agent", phase)),
  ]);
  const agent = byPhase.reduce((sum, bytes) => sum + bytes) / byPhase.length;
  const range = `1/${fixed(whole / Math.max(...byPhase), 1)} to 1/${fixed(whole / Math.min(...byPhase), 1)} by phase`;
  const share = (bytes: number): string =>
    `${fixed(bytes / 1e6, 1)} MB a day, 1/${fixed(whole / bytes, 1)} of ${fixed(whole / 1e6, 1)} MB`;
  const target = TARGETS[preset];
  return [
    {
      measure: `bytes, ${preset}`,
      value: `${share(agent)} (${range})`,
      target: target ? [`≤ 1/${target}`, agent * target <= whole] : undefined,
    },
    { measure: `bytes, ${preset}, no deadbands`, value: share(exact) },
  ];
}

export const bytes = (): Promise<Figure[]> =>
  World.run(async (world) => (await Promise.all(PRESETS.map((preset) => compare(world, preset)))).flat());
