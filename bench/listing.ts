/** Listing a large fleet, one device to a thing, which is the most rows for each device. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { BatchWriteCommand } from "@aws-sdk/lib-dynamodb";
import { Aws } from "../client/aws/aws.js";
import { findStack } from "../client/aws/stack.js";
import { fleetKeys, type FleetRow } from "../client/fleet/rows.js";
import { rowsOf } from "../client/fleet/read.js";
import { keys } from "../client/hierarchy/keys.js";
import { refTo, walletNamed } from "../client/hierarchy/lookup.js";
import { type FleetListing, type FleetSummary, Hierarchy, SunbridgeClient } from "../client/index.js";
import { Records } from "../client/store/records.js";
import { ROW_FORMAT, type RowKey } from "../client/store/rows.js";
import { Registry } from "../client/things/registry.js";
import { chunks } from "../common/chunks.js";
import { inParallel } from "../common/in-parallel.js";
import { AGENT_SHADOW, sunspecShadow } from "../protocol/names.js";
import { type Figure, fixed, percentile } from "./report.js";
import { until, World } from "./world.js";

const THINGS = 10_000;
const SITE_THINGS = 100;
const TRIALS = 5;

/** Copies the rows of a real agent's thing to all the others, puts them in one wallet, and gives its token. */
async function populate(world: World): Promise<string> {
  const aws = new Aws();
  const { table } = await findStack(aws);
  const records = new Records(aws, () => Promise.resolve(table));
  const first = await world.thing("evault");
  const agent = await world.agent(first);
  await until("its rows", async () => {
    const rows = await rowsOf(records, first.name);
    return rows.agent !== undefined && rows.heads[0]?.timestamp !== undefined;
  });
  const real = await records.list(fleetKeys.thing(first.name));
  agent.kill("SIGKILL");

  const hierarchy = new Hierarchy();
  await hierarchy.createWallet("all");
  const wallet = refTo(await walletNamed(records, "all"));
  const copies = Array.from({ length: THINGS - 1 }, (_, at) => `copy-${at}`);
  const registry = new Registry(aws);
  await inParallel(copies, 16, (thing) => registry.createThing(thing));

  const item = (key: RowKey, value: object): object => ({
    ...key,
    format: ROW_FORMAT,
    json: JSON.stringify(value),
  });
  function copy(thing: string, row: FleetRow): object[] {
    if (row.type === "agent") return [item(fleetKeys.shadow(thing, AGENT_SHADOW), { ...row, thing })];
    if (row.type !== "head") return [];
    return [
      item(fleetKeys.shadow(thing, sunspecShadow(row.device)), { ...row, thing, timestamp: Date.now() }),
    ];
  }
  const items = chunks([first.name, ...copies], SITE_THINGS).flatMap((things, at) => {
    const site = { name: `site-${at}`, id: String(at) };
    return [
      item(keys.site(wallet, site.name), { ...site, things, loads: [], excluded: [] }),
      ...things.map((thing) => item(keys.claim(thing), { wallet, site })),
    ];
  });
  items.push(...copies.flatMap((thing) => real.flatMap((row) => copy(thing, row))));
  await inParallel(chunks(items, 25), 8, (batch) => {
    const puts = batch.map((Item) => ({ PutRequest: { Item } }));
    return aws.documents.send(new BatchWriteCommand({ RequestItems: { [table]: puts } }));
  });
  return (await hierarchy.grantToken("all", { scopes: ["read"] })).token;
}

export const listing = (): Promise<Figure[]> =>
  World.run(async (world) => {
    const { aws } = world;
    const headers = { authorization: `Bearer ${await populate(world)}` };
    const client = new SunbridgeClient();
    const ways: Record<string, () => Promise<FleetSummary>> = {
      "the client": async () => (await client.fleet()).summary,
      "`fleet --summary`": async () => {
        const args = ["dist/cli/main.js", "fleet", "--summary", "--json"];
        return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout) as FleetSummary;
      },
      "the API": async () => {
        const response = await fetch(`${aws.env.SUNBRIDGE_API_URL}/v1/fleet`, { headers });
        if (!response.ok) throw new Error(await response.text());
        return ((await response.json()) as FleetListing).summary;
      },
    };
    const shadowReads = (): number =>
      (aws.calls["iot:GetThingShadow"] ?? 0) + (aws.calls["iot:ListNamedShadowsForThing"] ?? 0);

    const figures: Figure[] = [];
    for (const [way, list] of Object.entries(ways)) {
      const before = shadowReads();
      const times: number[] = [];
      for (let trial = 0; trial < TRIALS; trial++) {
        const start = performance.now();
        const { devices } = await list();
        times.push(performance.now() - start);
        if (devices !== THINGS) throw new Error(`${way} listed ${devices} devices.`);
      }
      const [ms, reads] = [percentile(times, 0.5), shadowReads() - before];
      figures.push({
        measure: `listing ${fixed(THINGS)} devices: ${way}`,
        value: `${fixed(ms)} ms, ${reads} shadow reads`,
        target: ["< 3 s, with none", ms < 3000 && reads === 0],
      });
    }
    return figures;
  });
