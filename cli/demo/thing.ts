import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { Aws } from "../../client/aws/aws.js";
import { startAgent } from "../../device/agent.js";
import { throwawayClient } from "../../device/cloud/link/choose-client.js";
import { loadConfig } from "../../device/config/load.js";
import type { SimulatedDevice } from "../../local/simulator/device.js";
import { serve } from "../../local/simulator/server/serve.js";
import { agentLog } from "../agent-log.js";
import { provision } from "../things/provision.js";

/** Quicker than the defaults, so that there is something to watch. */
export const REPORT_SECONDS = 1;
const DETAIL_SECONDS = 10;

export interface Running {
  stop: () => Promise<void>;
}

interface Setup {
  thing: string;
  simulated: SimulatedDevice;
  /** Keys of agent.yaml: for the device, and for the agent. */
  device: { name: string; writable?: string[]; dispatch?: object };
  agent?: object;
}

/** A simulated device and the real agent, provisioned through whatever AWS the environment points at. */
export async function startThing(
  folder: string,
  { thing, simulated, device, agent }: Setup,
): Promise<Running> {
  const simulator = await serve({ units: { 1: simulated } });
  const ticking = setInterval(() => simulated.advance(1), 1000);

  const modbus = simulator.url;
  const { config } = await provision(new Aws(), thing, {
    modbus,
    out: join(folder, thing),
    ca: process.env.SUNBRIDGE_CA,
  });
  const devices = [{ ...device, modbus, reportSeconds: REPORT_SECONDS, detailSeconds: DETAIL_SECONDS }];
  writeFileSync(config, stringify({ ...(parse(readFileSync(config, "utf8")) as object), devices, ...agent }));
  const running = await startAgent(
    { ...loadConfig(config), mqttClient: throwawayClient() },
    agentLog("warn", true),
  );
  return {
    async stop() {
      clearInterval(ticking);
      await running.stop();
      await simulator.close();
    },
  };
}
