/** What an app reads back. A release's answers are recorded, and the tests ask today's build the same. */
import { IoT } from "@aws-sdk/client-iot";
import type * as Client from "../../client/index.js";

export const DEVICES = ["garage/battery", "garage/wallbox"] as const;

/** As JSON, without what depends on when it is asked. */
const timeless = (value: unknown): unknown =>
  JSON.parse(JSON.stringify(value, (key, inner: unknown) => (key === "ageMs" ? undefined : inner)));

async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function rowsOf(
  client: Client.SunbridgeClient,
  range: Client.HistoryOptions = {},
): Promise<Record<string, unknown[]>> {
  const rows: Record<string, unknown[]> = {};
  for (const address of DEVICES) {
    rows[`${address} readings`] = await collect(client.history(address, range));
    rows[`${address} events`] = await collect(client.events(address, range));
  }
  return rows;
}

/** It reads the stand-in that the environment names. */
export async function clientAnswers({ SunbridgeClient, Hierarchy }: typeof Client): Promise<unknown> {
  const client = new SunbridgeClient();
  const hierarchy = new Hierarchy();
  const iot = new IoT();
  const { principals: [target] = [] } = await iot.listThingPrincipals({ thingName: "garage" });
  return timeless({
    things: await client.things(),
    certificate: { target, policies: (await iot.listAttachedPolicies({ target })).policies },
    battery: await client.get("garage/battery"),
    charger: await client.charger("garage/wallbox"),
    threshold: await client.batteryThreshold("garage/battery"),
    wallets: await hierarchy.wallets(),
    sites: await hierarchy.sites(),
    tokens: await hierarchy.tokens(),
    ...(await rowsOf(client)),
  });
}

export async function ask(token: string, path: string, method = "GET", body?: object): Promise<unknown> {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const url = `${process.env.SUNBRIDGE_API_URL}/v1/${path}`;
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
  return timeless(await response.json());
}
