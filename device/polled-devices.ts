import { isDeepStrictEqual } from "node:util";
import { SunbridgeError } from "../common/error.js";
import { DEVICE_NAME } from "../protocol/names.js";
import type { Catalogue } from "../shadow-sunspec/catalogue/catalogue.js";
import type { DeviceConfig } from "./config/schema.js";
import { type Dispatch, loadDispatch } from "./control/dispatch/load.js";
import { controllerHeartbeat, type Heartbeat } from "./control/heartbeat.js";
import { within } from "./host/clock.js";
import { foldersIn } from "./host/disk.js";
import { type PolledDevice, polledDevice } from "./polled-device.js";
import type { Context } from "./report/context.js";
import type { DeviceStatus } from "./report/running-device.js";
import { Sources } from "./sources/kinds.js";
import type { DocumentSource } from "./sources/source.js";
import { sendStranded, type Stranded } from "./stranded.js";

/** How long stopping waits for AWS. What it does not confirm by then stays in the spool. */
export const FINISH_MS = 1000;

/** What a device keeps through a change of its settings, as long as its address stays. */
interface Line {
  address: string;
  source: DocumentSource;
  heartbeat?: Heartbeat;
}

interface Running {
  config: DeviceConfig;
  device: PolledDevice;
}

/** An agent's polled devices, any of which can be changed while the others run. */
export class PolledDevices {
  private readonly sources = new Sources();
  private readonly lines = new Map<string, Line>();
  private running = new Map<string, Running>();
  private readonly stranded = new Map<string, Stranded[]>();
  private dispatch?: Dispatch;
  private changing: Promise<unknown> = Promise.resolve();
  private isStopping = false;

  constructor(
    private readonly context: Context,
    private readonly catalogue: Catalogue,
  ) {}

  private get devices(): PolledDevice[] {
    return [...this.running.values()].map(({ device }) => device);
  }

  status(): DeviceStatus[] {
    return this.devices.map((device) => device.status());
  }

  sourceOf(name: string): DocumentSource | undefined {
    return this.lines.get(name)?.source;
  }

  /** Throws for a bad source, before anything runs. */
  async open(configs: DeviceConfig[]): Promise<void> {
    for (const config of configs) await this.connect(config);
  }

  /** Starts those that were opened. `chargers` name the other folders of the state that are in use. */
  async start(configs: DeviceConfig[], chargers: string[]): Promise<void> {
    const { context } = this;
    this.dispatch = await loadDispatch(context, configs, (address) => this.openSource(address));
    for (const device of configs.map((config) => this.create(config))) device.start();
    for (const name of foldersIn(context.stateDir))
      if (DEVICE_NAME.test(name) && !this.running.has(name) && !chargers.includes(name))
        this.stranded.set(name, sendStranded(context, name));
  }

  /** Restarts only those that differ. If it throws, some are not running, and another change puts that right. */
  change(configs: DeviceConfig[]): Promise<void> {
    const done = this.changing.then(() => this.replace(configs));
    this.changing = done.catch(() => undefined);
    return done;
  }

  /** Reads a source once, and leaves no trace in the cloud. Throws if it cannot, or `ms` pass. */
  async probe(address: string, ms: number): Promise<void> {
    const source = await this.openSource(address);
    try {
      if (await within(this.context.clock, ms, source.readRoutine())) return;
      throw new SunbridgeError("SOURCE_SLOW", `${source.name} was not read in time`, "Allow it longer");
    } finally {
      await this.sources.release(source);
    }
  }

  /** The first step of stopping: it ends every dispatch. */
  async release(): Promise<void> {
    this.isStopping = true;
    await this.changing;
    await Promise.all([this.dispatch?.orphans.stop(), ...this.devices.map(async (one) => one.release?.())]);
  }

  async finish(): Promise<void> {
    for (const { heartbeat } of this.lines.values()) heartbeat?.stop();
    await Promise.all(this.devices.map((device) => device.finish()));
  }

  /** Saves the state at once, and resolves when the sources are closed. */
  stop(): Promise<void> {
    for (const device of this.devices) device.stop();
    for (const spool of [...this.stranded.values()].flat()) spool.close();
    return this.sources.close();
  }

  private openSource(address: string, onNotice?: (text: string) => void): Promise<DocumentSource> {
    const { catalogue, context } = this;
    return this.sources.open(address, { catalogue, onNotice, now: context.clock.monotonic });
  }

  private async connect({ name, source: address, controllerHeartbeat: beats }: DeviceConfig): Promise<void> {
    const { context } = this;
    const source = await this.openSource(address, (text) =>
      context.log.info({ device: name }, `${name}: ${text}`),
    );
    this.lines.set(name, {
      address,
      source,
      heartbeat: beats ? controllerHeartbeat(context, name, source) : undefined,
    });
  }

  private create(config: DeviceConfig): PolledDevice {
    const { source, heartbeat } = this.lines.get(config.name) as Line;
    const device = polledDevice(this.context, config, this.catalogue, source, this.dispatch, heartbeat);
    this.running.set(config.name, { config, device });
    return device;
  }

  private async replace(configs: DeviceConfig[]): Promise<void> {
    if (this.isStopping) return;
    const { context, lines, running, stranded } = this;
    const wanted = new Map(configs.map((config) => [config.name, config]));
    const outdated = [...running].filter(
      ([name, { config }]) => !isDeepStrictEqual(config, wanted.get(name)),
    );
    await Promise.all(outdated.map(([, { device }]) => this.windDown(device)));
    // Old lines go first: a new source may need a port, or other settings on it.
    for (const [name, { address, source, heartbeat }] of lines) {
      if (wanted.get(name)?.source === address) continue;
      heartbeat?.stop();
      lines.delete(name);
      await this.sources.release(source);
    }
    for (const [name, { device }] of outdated) {
      device.stop();
      running.delete(name);
      context.backfill.remove(name);
      context.faults.forget(name);
      if (!wanted.has(name)) stranded.set(name, sendStranded(context, name));
    }
    for (const config of configs.filter(({ name }) => !running.has(name))) {
      if (!lines.has(config.name)) await this.connect(config);
      for (const spool of stranded.get(config.name) ?? []) spool.close();
      stranded.delete(config.name);
      context.backfill.remove(config.name);
      this.create(config).start();
    }
    // They are listed in the config's order.
    const names = [...wanted.keys()];
    this.running = new Map([...running].sort(([a], [b]) => names.indexOf(a) - names.indexOf(b)));
  }

  /** A write's outcome is waited for in full, since the device's files are about to be another's. */
  private async windDown(device: PolledDevice): Promise<void> {
    await device.release?.();
    await device.halt();
    await within(this.context.clock, FINISH_MS, device.finish());
  }
}
