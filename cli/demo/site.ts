import { join } from "node:path";
import { Aws } from "../../client/aws.js";
import { type Agent, startAgent } from "../../device/agent.js";
import { loadConfig } from "../../device/config/load.js";
import type { Log } from "../../device/log.js";
import { createDevice, serve } from "../../local/simulator/index.js";
import { provision } from "../things/provision.js";

export const THING = "demo";
export const BATTERY = "battery";

/** Quicker than the defaults, so that there is something to watch. */
const CADENCE = { reportSeconds: 1, detailSeconds: 10 };

export interface Site {
  modbusUrl: string;
  agent: Agent;
  stop: () => Promise<void>;
}

/** A simulated battery and the real agent, provisioned through whatever AWS the environment points at. */
export async function startSite(folder: string, log: Log): Promise<Site> {
  const battery = createDevice("evault");
  const simulator = await serve({ units: { 1: battery } });
  const ticking = setInterval(() => battery.advance(1), 1000);

  const options = { modbus: simulator.url, out: join(folder, THING), ca: process.env.SUNBRIDGE_CA };
  const config = loadConfig((await provision(new Aws(), THING, options)).config);
  const agent = await startAgent(
    { ...config, devices: config.devices.map((device) => ({ ...device, ...CADENCE })) },
    log,
  );
  return {
    modbusUrl: simulator.url,
    agent,
    async stop() {
      clearInterval(ticking);
      await agent.stop();
      await simulator.close();
    },
  };
}
