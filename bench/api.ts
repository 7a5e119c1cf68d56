import { Aws } from "../client/aws.js";
import { Hierarchy } from "../client/hierarchy/hierarchy.js";
import { inParallel } from "../client/in-parallel.js";
import { SunbridgeClient } from "../client/index.js";
import { findStack } from "../client/stack.js";
import { storeSpooled } from "../lambda/reading-store.js";
import { Table } from "../lambda/table.js";
import type { HistoryPage } from "../telemetry/api-types.js";
import { atMost, type Figure, percentile, spread } from "./report.js";
import { until, World } from "./world.js";

const READINGS = 8640;
const OTHER_SITES = 200;

type Calls = Record<string, number>;

const listed = (calls: Calls): string =>
  Object.entries(calls)
    .map(([action, count]) => `${count} ${action.split(":")[1]}`)
    .join(", ");

/** A real reading, repeated every 10 s of the last day. */
async function storeDay(aws: Aws, thing: string): Promise<void> {
  const client = new SunbridgeClient();
  await until("a reading", async () => !!(await client.latest(`${thing}/battery`)));
  const latest = await client.latest(`${thing}/battery`);
  const table = new Table(aws.documents, (await findStack(aws)).table, 90);
  const now = Date.now();
  await inParallel([...Array(READINGS).keys()], 16, (at) => {
    const ts = now - at * 10_000;
    const der = { battery: { ...latest?.battery, timestamp: ts } };
    return storeSpooled(table, { thing, device: "day", ts, der, receivedAt: now });
  });
}

export const api = (): Promise<Figure[]> =>
  World.run(async (world) => {
    const [aws, hierarchy] = [new Aws(), new Hierarchy()];
    const thing = await world.thing("evault");
    const agent = await world.agent(thing);
    await storeDay(aws, thing.name);
    agent.kill();
    await until("the agent to stop", () => world.aws.connected().length === 0);
    await hierarchy.createWallet("bench");
    await hierarchy.addSite("bench/home", { things: [thing.name] });
    const { token } = await hierarchy.grantToken("bench", { scopes: ["read"] });
    const url = await hierarchy.apiUrl();
    const devices = `/v1/things/${thing.name}/devices`;

    async function get(path: string): Promise<unknown> {
      const response = await fetch(`${url}${path}`, { headers: { Authorization: `Bearer ${token}` } });
      if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
      return response.json();
    }

    async function callsFor(path: string): Promise<Calls> {
      await get(path);
      await world.aws.idle();
      const before = { ...world.aws.calls };
      await get(path);
      const made = Object.entries(world.aws.calls).map(
        ([action, n]) => [action, n - (before[action] ?? 0)] as const,
      );
      return Object.fromEntries(made.filter(([, count]) => count > 0));
    }

    async function day(measure: string, query: string, least: number): Promise<Figure> {
      const times: number[] = [];
      for (let run = 0; run < 11; run++) {
        const start = performance.now();
        const { readings } = (await get(`${devices}/day/history?since=25h${query}`)) as HistoryPage;
        times.push(performance.now() - start);
        if (readings.length < least) throw new Error(`The day has only ${readings.length} readings.`);
      }
      return { measure, value: spread(times), target: atMost(percentile(times, 0.5), 1000, "ms") };
    }

    const latest = await callsFor(`${devices}/battery/der`);
    const alone = listed(await callsFor("/v1/sites"));
    await inParallel([...Array(OTHER_SITES).keys()], 8, async (at) => {
      await hierarchy.createWallet(`other-${at}`);
      await hierarchy.addSite(`other-${at}/home`, { things: [`other-${at}`] });
    });
    const inFleet = listed(await callsFor("/v1/sites"));
    return [
      {
        measure: "API: calls for the latest reading (GetItem is authorisation)",
        value: listed(latest),
        target: ["1 Query", latest["dynamodb:Query"] === 1],
      },
      {
        measure: `API: calls for a site, among ${OTHER_SITES} others`,
        value: inFleet,
        target: ["as when alone", inFleet === alone],
      },
      await day("API: a day of history (8,640 readings) in 2-minute steps", "&step=120", 720),
      await day("API: the same day, every reading", "", READINGS),
    ];
  });
