import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { SunbridgeClient } from "../../client/index.js";
import { createDevice, serve } from "../../local/simulator/index.js";
import { runCli, scratchFolder, startCli } from "../support/processes.js";
import { collect, sharedStandIn } from "../support/rig.js";
import { releases } from "./releases.js";

const aws = sharedStandIn();

it.each(releases.filter(({ path }) => existsSync(path("dispatch.json"))))(
  "a battery that $version held is released by today's agent, which accounts for its schedule",
  async ({ read }) => {
    const { device, file } = read("dispatch");
    const inverter = createDevice("evault", { inverter: true });
    const [controls] = inverter.map.withId(704);
    for (const [point, value] of Object.entries({ WSetMod: 1, WSet: -1000, WSetEna: 1 }))
      controls.set(point, value);
    expect(inverter.commanded).toBeDefined();
    const server = await serve({ units: { 1: inverter }, port: 0 });
    onTestFinished(() => server.close());

    const folder = scratchFolder();
    await runCli(["provision", "shed", "--source", server.url, "--out", folder], { env: aws.env });
    const config = join(folder, "agent.yaml");
    const devices = [{ ...device, source: server.url }];
    writeFileSync(config, JSON.stringify({ ...parse(readFileSync(config, "utf8")), devices }));
    mkdirSync(join(folder, "state/battery"), { recursive: true });
    writeFileSync(join(folder, "state/battery/dispatch.json"), file);
    const since = JSON.parse(file).dispatch.run.slot.from;
    startCli(["agent", "--config", config]);

    const client = new SunbridgeClient(aws.config);
    const ends = async () =>
      (await collect(client.events("shed/battery", { since })))
        .filter(({ name }) => name === "DISPATCH_END")
        .map(({ value, issuer }) => [value, issuer]);
    await expect.poll(ends, { interval: 300 }).toEqual([
      [1000, "ops"],
      [-2000, "ops"],
    ]);
    await expect.poll(() => inverter.commanded).toBeUndefined();
  },
);
