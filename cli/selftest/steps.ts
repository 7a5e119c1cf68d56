import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { Aws } from "../../client/aws/aws.js";
import { Hierarchy, SunbridgeClient } from "../../client/index.js";
import { retire } from "../../client/things/retire.js";
import { codeOf, SunbridgeError } from "../../common/error.js";
import { type Agent, startAgent } from "../../device/agent.js";
import { throwawayClient } from "../../device/cloud/link/choose-client.js";
import { loadConfig } from "../../device/config/load.js";
import { createDevice, serve } from "../../local/simulator/index.js";
import type { DerData } from "../../telemetry/index.js";
import { agentLog } from "../agent-log.js";
import { provision } from "../things/provision.js";
import { checkJob } from "./job.js";

/** What the simulated battery's registers hold, and what that must become. It is discharging. */
const REGISTERS = { SoC: 489, SoC_SF: -1, W: 358, W_SF: 0, V: 495, V_SF: -1, ChaSt: 3 };
const EXPECTED = { SoC_nom_fract: 0.489, W: -358, V: 49.5 };
const RESERVE = { point: "802.SoCRsvMin", percent: 23, raw: 230 };

const CHECK_ALARMS = "Look at the stack's alarms and its Lambdas' logs, and run `sunbridge replay`";

export type Step = [name: string, run: () => Promise<unknown>];

export interface Selftest {
  thing: string;
  steps: Step[];
  /** Each runs whatever became of the steps and of the others. */
  cleanUps: Step[];
}

function failure(problem: string, fix = CHECK_ALARMS): SunbridgeError {
  return new SunbridgeError("SELFTEST_FAILED", problem, fix);
}

function checkReading(der: DerData, where: string): void {
  const { SoC_nom_fract, W, V } = der.battery ?? {};
  const found = { SoC_nom_fract, W, V };
  if (!isDeepStrictEqual(found, EXPECTED))
    throw failure(
      `${where} has ${JSON.stringify(found)} for ${JSON.stringify(EXPECTED)}`,
      "Deploy the stack of this release",
    );
}

/** A temporary thing, wallet and simulated battery, and the checks that use them. */
export function selftest(folder: string, timeoutSeconds: number): Selftest {
  const thing = `sunbridge-selftest-${randomUUID().slice(0, 8)}`;
  const address = `${thing}/battery`;
  const aws = new Aws();
  const client = new SunbridgeClient();
  const hierarchy = new Hierarchy();
  const battery = createDevice("evault");
  for (const [point, raw] of Object.entries(REGISTERS)) battery.set(`802.${point}`, raw);
  const cleanUps: Step[] = [];
  const published: DerData[] = [];
  let config = "";
  let agent: Agent | undefined;

  async function eventually<Found>(
    find: () => Promise<Found | undefined> | Found | undefined,
    problem: string,
    fix?: string,
  ): Promise<Found> {
    for (
      const deadline = performance.now() + timeoutSeconds * 1000;
      performance.now() < deadline;
      await setTimeout(250)
    ) {
      const found = await find();
      if (found) return found;
    }
    throw failure(`${problem} within ${timeoutSeconds} s`, fix);
  }

  async function provisionThing(): Promise<void> {
    const simulator = await serve({ units: { 1: battery } });
    // No stack, or no way to reach it, is found out before there is anything to remove.
    await hierarchy.apiUrl();
    cleanUps.unshift(["remove the thing, its certificate and its shadows", () => retire(aws, thing)]);
    ({ config } = await provision(aws, thing, {
      modbus: simulator.url,
      out: join(folder, thing),
      ca: process.env.SUNBRIDGE_CA,
    }));
  }

  async function connect(): Promise<void> {
    const watch = await client.watch(
      address,
      (message) => message.kind === "der" && published.push(message.data),
    );
    const settings = loadConfig(config);
    const devices = settings.devices.map((device) => ({
      ...device,
      reportSeconds: 2,
      heartbeatSeconds: 2,
      writable: [RESERVE.point],
    }));
    agent = await startAgent({ ...settings, devices, mqttClient: throwawayClient() }, agentLog("warn", true));
    cleanUps.unshift(["stop the agent", async () => Promise.all([agent?.stop(), watch.close()])]);
    await eventually(
      () => agent?.status().devices[0]?.inSync,
      "the shadows were not written",
      "See the agent's warnings above",
    );
  }

  async function command(): Promise<void> {
    const { outcome, reason } = await client.set(address, RESERVE.point, RESERVE.percent, { timeoutSeconds });
    if (outcome !== "applied" || battery.writes.at(-1)?.value !== RESERVE.raw)
      throw failure(`the command was ${outcome}: ${reason}`);
  }

  async function storedEvent(): Promise<boolean> {
    for await (const { kind } of client.events(address)) if (kind === "command") return true;
    return false;
  }

  async function callApi(): Promise<void> {
    await hierarchy.createWallet(thing);
    cleanUps.unshift(["remove the wallet and its token", () => hierarchy.removeWallet(thing)]);
    await hierarchy.addSite(`${thing}/site`, { things: [thing] });
    const { token } = await hierarchy.grantToken(thing, { scopes: ["read"] });
    const url = `${await hierarchy.apiUrl()}/v1/things/${thing}/devices/battery/der`;
    const get = (headers: Record<string, string>): Promise<Response> =>
      fetch(url, { headers, signal: AbortSignal.timeout(timeoutSeconds * 1000) }).catch((error: Error) => {
        throw failure(
          `the API at ${url} did not answer (${codeOf(error.cause) ?? error.message})`,
          "Check this machine's network",
        );
      });
    const without = await get({});
    const withToken = await get({ authorization: `Bearer ${token}` });
    if (without.status !== 401 || !withToken.ok)
      throw failure(
        `the API answered ${without.status} with no token and ${withToken.status} with one, not 401 and 200`,
      );
    checkReading((await withToken.json()) as DerData, "the API");
  }

  const steps: Step[] = [
    [`provision ${thing}`, provisionThing],
    ["connect the agent and write the shadows", connect],
    [
      "receive the telemetry",
      async () => checkReading(await eventually(() => published[0], "no telemetry came"), "the telemetry"),
    ],
    [
      "read the history",
      async () =>
        checkReading(await eventually(() => client.latest(address), "nothing was stored"), "the history"),
    ],
    ["send a command", command],
    ["find its event, sent through Basic Ingest", () => eventually(storedEvent, "no event was stored")],
    ["call the HTTP API", callApi],
    ["run a job, and fetch its report from the bucket", () => checkJob(aws, thing, timeoutSeconds)],
  ];
  return { thing, steps, cleanUps };
}
