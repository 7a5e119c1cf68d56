import { printable } from "../common/text.js";
import { VERSION } from "../protocol/version.js";
import { chooseClient } from "./cloud/link/choose-client.js";
import { CloudLink } from "./cloud/link/cloud-link.js";
import { Presence } from "./cloud/presence.js";
import { ShadowService } from "./cloud/shadow/service.js";
import { Timeline } from "./cloud/timeline.js";
import { loadOverlay, type Overlaid } from "./config/overlay/load.js";
import type { AgentConfig } from "./config/schema.js";
import { loadCatalogue } from "./config/vendor-models.js";
import { type Clock, systemClock, within } from "./host/clock.js";
import { type Fault, Faults, type Log } from "./host/log.js";
import { takeJobs } from "./jobs/jobs.js";
import { FINISH_MS, PolledDevices } from "./polled-devices.js";
import type { Context } from "./report/context.js";
import type { DeviceStatus } from "./report/running-device.js";
import type { CentralSystem } from "./sources/ocpp/central-system.js";
import type { DocumentSource } from "./sources/source.js";
import { Backfill } from "./spool/backfill.js";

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
  sourceOf: (device: string) => DocumentSource | undefined;
  /** The polled devices as it runs them, with what was set from afar. */
  overlaid: () => Overlaid;
  /** Restarts the devices that differ, and no others. It stores nothing. */
  reconfigure: (next: Overlaid) => Promise<void>;
  /** Reads a source once, or throws. */
  probe: (address: string, ms: number) => Promise<void>;
  stop: () => Promise<void>;
}

function warnOfSetAside(faults: Faults, { setAside }: Overlaid): void {
  if (setAside.length === 0) return faults.clear("config");
  const message = `set from afar but not in force: ${setAside.join("; ")}. The next \`sunbridge configure\` drops it.`;
  faults.raise("config", "OVERLAY_SET_ASIDE", printable(message));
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
  let overlaid = await loadOverlay(config);
  if (overlaid.inForce.length > 0) log.info({}, `settings from afar: ${overlaid.inForce.join(", ")}`);
  warnOfSetAside(faults, overlaid);
  const polled = new PolledDevices(context, catalogue);
  await polled.open(overlaid.devices);
  const central = await startChargers(context, config);
  const chargers = central?.devices ?? [];
  await polled.start(
    overlaid.devices,
    chargers.map((charger) => charger.status().name),
  );
  for (const charger of chargers) charger.start();
  const devices = (): DeviceStatus[] => [...polled.status(), ...chargers.map((charger) => charger.status())];
  const presence = new Presence(context, devices());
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
      devices: devices(),
      faults: faults.standing,
    }),
    sourceOf: (device) => polled.sourceOf(device),
    overlaid: () => overlaid,
    async reconfigure(next) {
      await polled.change(next.devices);
      overlaid = next;
      warnOfSetAside(faults, next);
      presence.list(devices());
    },
    probe: (address, ms) => polled.probe(address, ms),
    async stop() {
      stopJobs();
      await polled.release();
      presence.sayGoodbye();
      const finished = [polled, ...chargers].map((running) => running.finish());
      await central?.close();
      await within(
        clock,
        FINISH_MS,
        Promise.all([...finished, link.connected && presence.sync.whenSettled()]),
      );
      const saidGoodbye = presence.sync.settled;
      presence.sync.stop();
      backfill.stop();
      for (const charger of chargers) charger.stop();
      await Promise.all([polled.stop(), link.stop(saidGoodbye)]);
    },
  };
  return agent;
}
