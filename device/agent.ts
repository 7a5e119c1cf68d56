import { VERSION } from "../protocol/version.js";
import { chooseClient } from "./cloud/link/choose-client.js";
import { CloudLink } from "./cloud/link/cloud-link.js";
import { Presence } from "./cloud/presence.js";
import { ShadowService } from "./cloud/shadow/service.js";
import { Timeline } from "./cloud/timeline.js";
import type { AgentConfig, DeviceConfig } from "./config/schema.js";
import { loadCatalogue } from "./config/vendor-models.js";
import { loadDispatch } from "./control/dispatch/load.js";
import { type Clock, systemClock, within } from "./host/clock.js";
import { type Fault, Faults, type Log } from "./host/log.js";
import { takeJobs } from "./jobs/jobs.js";
import { polledDevice } from "./polled-device.js";
import type { Context } from "./report/context.js";
import type { DeviceStatus } from "./report/running-device.js";
import { Sources } from "./sources/kinds.js";
import type { CentralSystem } from "./sources/ocpp/central-system.js";
import type { DocumentSource } from "./sources/source.js";
import { Backfill } from "./spool/backfill.js";
import { sendStranded } from "./stranded.js";

/** How long stopping waits for AWS. What it does not confirm by then stays in the spool. */
const FINISH_MS = 1000;

export interface AgentStatus {
  thing: string;
  version: string;
  /** `answering`: AWS has accepted the agent's own shadow since the last connect. */
  cloud: { connected: boolean; answering: boolean; bytesSent: number; bytesReceived: number };
  devices: DeviceStatus[];
  faults: Fault[];
}

export interface Agent {
  status: () => AgentStatus;
  stop: () => Promise<void>;
}

async function createContext(config: AgentConfig, log: Log, clock: Clock): Promise<Context> {
  const { thing, stateDir } = config;
  const faults = new Faults(log);
  const shared = {
    thing,
    timeoutMs: config.timeoutSeconds * 1000,
    clock,
    log,
    faults,
    timeline: new Timeline(clock, faults),
  };
  const link = new CloudLink({ ...config, ...shared, dial: await chooseClient(config.mqttClient, log) });
  const cloud = { ...shared, link, shadows: new ShadowService({ ...shared, link }) };
  return { ...cloud, stateDir, spoolBytes: config.spoolMegabytes * 2 ** 20, backfill: new Backfill(cloud) };
}

async function startChargers(
  context: Context,
  { ocpp, chargers }: AgentConfig,
): Promise<CentralSystem | undefined> {
  if (!ocpp || chargers.length === 0) return undefined;
  const { startCentralSystem } = await import("./sources/ocpp/central-system.js");
  return startCentralSystem(context, ocpp, chargers);
}

/** Starts reporting. It fails only on a bad config, certificate or port: absent devices and networks are waited for. */
export async function startAgent(config: AgentConfig, log: Log, clock: Clock = systemClock): Promise<Agent> {
  const catalogue = loadCatalogue(config.models);
  const context = await createContext(config, log, clock);
  const { link, backfill, faults } = context;
  const sources = new Sources();
  const opened: [DeviceConfig, DocumentSource][] = [];
  for (const device of config.devices) {
    const onNotice = (text: string): void => log.info({ device: device.name }, `${device.name}: ${text}`);
    opened.push([device, await sources.open(device.source, { catalogue, onNotice, now: clock.monotonic })]);
  }
  const central = await startChargers(context, config);
  const dispatch = await loadDispatch(context, config.devices, (address) =>
    sources.open(address, { catalogue, now: clock.monotonic }),
  );

  const devices = opened.map(([device, source]) =>
    polledDevice(context, device, catalogue, source, dispatch),
  );
  devices.push(...(central?.devices ?? []));
  for (const device of devices) device.start();
  const listed = devices.map((device) => device.status());
  const presence = new Presence(context, listed);
  const stranded = sendStranded(
    context,
    listed.map(({ name }) => name),
  );
  const stopJobs = takeJobs(context, presence, () => ({ agent, config, clock, log }));
  link.start();

  const agent: Agent = {
    status: () => ({
      thing: config.thing,
      version: VERSION,
      cloud: {
        connected: link.connected,
        answering: presence.sync.settled,
        bytesSent: link.bytes.sent,
        bytesReceived: link.bytes.received,
      },
      devices: devices.map((device) => device.status()),
      faults: faults.standing,
    }),
    async stop() {
      stopJobs();
      if (dispatch)
        await Promise.all([dispatch.orphans.stop(), ...devices.map(async (device) => device.release?.())]);
      presence.sayGoodbye();
      const finished = devices.map((device) => device.finish());
      await central?.close();
      await within(
        clock,
        FINISH_MS,
        Promise.all([...finished, link.connected && presence.sync.whenSettled()]),
      );
      const saidGoodbye = presence.sync.settled;
      presence.sync.stop();
      backfill.stop();
      for (const device of devices) device.stop();
      for (const spool of stranded) spool.close();
      await Promise.all([link.stop(saidGoodbye), sources.close()]);
    },
  };
  return agent;
}
