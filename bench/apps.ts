/** What cloud apps and the dashboard cost. */
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";
import { Aws } from "../client/aws/aws.js";
import { findStack } from "../client/aws/stack.js";
import { Hierarchy, SunbridgeClient } from "../client/index.js";
import { inParallel } from "../common/in-parallel.js";
import { storeSpooled } from "../lambda/shared/reading-store.js";
import { Table } from "../lambda/shared/table.js";
import { atMost, type Figure, fixed, percentile } from "./report.js";
import { until, World } from "./world.js";

const DAY_READINGS = 8640;
const FLEET = 100;
const TRIALS = 5;

type Calls = Record<string, number>;

const listed = (calls: Calls): string =>
  Object.entries(calls)
    .sort()
    .map(([action, count]) => `${count} ${action.split(":")[1]}`)
    .join(", ");

/** The AWS calls that one request to the API makes, once its Lambda is warm. */
async function callsOf({ aws }: World, token: string, path: string): Promise<Calls> {
  async function get(): Promise<void> {
    const response = await fetch(`${aws.env.SUNBRIDGE_API_URL}/v1/${path}`, {
      headers: { authorization: `Bearer ${token}` },
    });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
  }
  await get();
  await aws.idle();
  const before = { ...aws.calls };
  await get();
  const made = Object.entries(aws.calls).map(([action, count]): [string, number] => [
    action,
    count - (before[action] ?? 0),
  ]);
  return Object.fromEntries(made.filter(([, count]) => count > 0));
}

async function storeADay(thing: string): Promise<void> {
  const aws = new Aws();
  const table = new Table(aws.documents, (await findStack(aws)).table, 1);
  const latest = (await new SunbridgeClient().latest(`${thing}/battery`))?.battery;
  const now = Date.now();
  const times = Array.from({ length: DAY_READINGS }, (_, at) => now - (at + 1) * 9950);
  await inParallel(times, 8, (ts) => {
    const der = { battery: { ...latest, timestamp: ts, W: Math.round(3000 * Math.sin(ts / 3e6)) } };
    return storeSpooled(table, { thing, device: "battery", ts, der, receivedAt: now });
  });
}

/** From choosing "24 h" in Chromium until the chart of that range is on the page. */
async function chartingMs(world: World, token: string): Promise<number> {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  const args = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ];
  const browser = await chromium.launch({ executablePath, args });
  world.atEnd(() => browser.close());
  const times = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    const page = await browser.newPage();
    await page.goto(`${world.aws.env.SUNBRIDGE_API_URL}/#token=${token}`);
    await page.locator(".chart canvas").waitFor();
    const began = performance.now();
    await page.getByText("24 h", { exact: true }).dispatchEvent("click");
    await page.waitForFunction(
      () => /1,?4\d\d readings/.test(document.body.innerText) && document.querySelector(".chart canvas"),
    );
    times.push(performance.now() - began);
    await page.close();
  }
  return percentile(times, 0.5);
}

export const apps = (): Promise<Figure[]> =>
  World.run(async (world) => {
    const thing = await world.thing("evault", {
      device: { reportSeconds: 3600, detailSeconds: 3600, heartbeatSeconds: 3600 },
    });
    // Stopped, so that its own calls are not counted. The shadows still say that it is live.
    (await world.agent(thing)).kill("SIGSTOP");
    await until(
      "a reading",
      async () => (await new SunbridgeClient().latest(`${thing.name}/battery`)) !== undefined,
    );
    const hierarchy = new Hierarchy();
    await hierarchy.createWallet("bench");
    await hierarchy.addSite("bench/home", { things: [thing.name] });
    const { token } = await hierarchy.grantToken("bench", { scopes: ["read"], site: "home" });

    const latest = await callsOf(world, token, `things/${thing.name}/devices/battery/der`);
    const alone = listed(await callsOf(world, token, "sites/home"));
    await storeADay(thing.name);
    const ms = await chartingMs(world, token);
    for (let count = 0; count < FLEET; count++)
      await hierarchy.addSite(`bench/site-${count}`, { things: [(await world.thing("evault")).name] });
    const inFleet = listed(await callsOf(world, token, "sites/home"));
    return [
      {
        measure: "API: the latest reading, with authorisation",
        value: listed(latest),
        target: ["1 Query", latest["dynamodb:Query"] === 1],
      },
      {
        measure: `API: a site, alone; among ${FLEET} others`,
        value: `${alone}; ${inFleet}`,
        target: ["the same", alone === inFleet],
      },
      {
        measure: `dashboard: a day of ${fixed(DAY_READINGS)} readings charted`,
        value: `${fixed(ms)} ms (median of ${TRIALS})`,
        target: atMost(ms, 1000, "ms"),
      },
    ];
  });
