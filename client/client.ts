import { UsageError } from "../common/error.js";
import { once } from "../common/once.js";
import { checkThingName, parseAddress } from "../protocol/address.js";
import type { DispatchResponse, SharedDispatch, WaitingCommand, WantedSlot } from "../protocol/api.js";
import type { DeviceEvent } from "../protocol/events.js";
import type { FleetFilter, FleetListing } from "../protocol/fleet/listing.js";
import type { HealthReport } from "../protocol/health.js";
import type { Summary } from "../protocol/summary.js";
import type { Catalogue } from "../shadow-sunspec/catalogue/catalogue.js";
import type { RawValue } from "../shadow-sunspec/document.js";
import { wantedIn } from "../telemetry/dispatch/plan.js";
import type { DerData } from "../telemetry/index.js";
import { Aws, type AwsOptions } from "./aws/aws.js";
import { Shadows } from "./aws/shadows.js";
import { findStack } from "./aws/stack.js";
import { type Charger, chargerFrom } from "./devices/charger.js";
import { type CommandResult, prepareCommand, sendCommand } from "./devices/command.js";
import { type Device, deviceFrom, type GetOptions } from "./devices/device.js";
import { issuerOr } from "./devices/issuer.js";
import { DeviceReader } from "./devices/reader.js";
import { Waiting } from "./devices/waiting.js";
import { type TelemetryMessage, type Watch, watch, type WatchOptions } from "./devices/watch.js";
import type { Devices } from "./dispatch/group.js";
import { dispatchOne } from "./dispatch/send.js";
import { dispatchShared } from "./dispatch/shared.js";
import { fleetOfDevices, type Sources, wholeFleet } from "./fleet/complete.js";
import { listingOf, thingSummary } from "./fleet/views.js";
import { type HealthOptions, readHealth } from "./health/read.js";
import { keys } from "./hierarchy/keys.js";
import { siteNamed, walletNamed } from "./hierarchy/lookup.js";
import { parseSitePath } from "./hierarchy/names.js";
import { vehiclesAt } from "./hierarchy/vehicles.js";
import { type HistoryOptions, storedMessages } from "./store/history.js";
import { Records } from "./store/records.js";
import type { RowKind } from "./store/rows.js";
import { readSummaries, type SummaryOptions } from "./summaries/read.js";
import type { SummaryStore } from "./summaries/store.js";
import { describeThing, type DeviceSummary, type ThingSummary } from "./things/fleet.js";

const MAX_EXPIRY_SECONDS = 366 * 86_400;

export interface ClientOptions extends AwsOptions {
  /** For vendor models: see `catalogueWith` in `sunbridge/shadow-sunspec`. */
  catalogue?: Catalogue;
}

export interface SetOptions {
  /** How long to wait for the outcome. Default: 30. */
  timeoutSeconds?: number;
  /** The command is not written once this long has passed. An agent of release 0.1 cannot honour it. */
  expiresInSeconds?: number;
  /** Who sends it, for the events: up to 64 characters. Default: the Lambda function's name, or `user@host`. */
  issuer?: string;
}

export type DispatchOptions = Omit<SetOptions, "expiresInSeconds">;

type Slot = Omit<WantedSlot, "at"> & { at?: Date | number };

/** One slot, or up to 96. */
export type Dispatch = Slot | { slots: Slot[] };

/** Addresses, whole things, or a site as `wallet/site`, which takes the operator's rights to read. */
export type DispatchGroup = Devices | { site: string };

function sendingBy({ timeoutSeconds = 30, issuer }: DispatchOptions): { issuer: string; timeoutMs: number } {
  if (timeoutSeconds >= 0) return { issuer: issuerOr(issuer), timeoutMs: timeoutSeconds * 1000 };
  throw new UsageError("BAD_TIME", `timeoutSeconds cannot be ${timeoutSeconds}`, "Give 0 or more");
}

/**
 * Reads and commands the devices of the Sunbridge stack in one account and region. An address is `thing/device`.
 * Keep one client for the life of the app: it paces and caches its reads.
 */
export class SunbridgeClient {
  readonly #aws: Aws;
  readonly #shadows: Shadows;
  readonly #reader: DeviceReader;
  readonly #waiting: Waiting;
  readonly #records: Records;
  readonly #catalogue?: Catalogue;
  readonly #stack = once(() => findStack(this.#aws));

  constructor({ catalogue, ...options }: ClientOptions = {}) {
    this.#aws = new Aws(options);
    this.#shadows = new Shadows(this.#aws);
    this.#reader = new DeviceReader(this.#shadows, this.#stack);
    this.#waiting = new Waiting(this.#shadows, this.#reader, catalogue);
    this.#records = new Records(this.#aws, async () => (await this.#stack()).table);
    this.#catalogue = catalogue;
  }

  /** Every thing, with its agent's state and its devices. */
  async things(): Promise<ThingSummary[]> {
    const things = await wholeFleet(this.#aws, await this.#fleetSources());
    return things.filter(({ unregistered }) => !unregistered).map(thingSummary);
  }

  /** The fleet's totals, and its devices, worst first. A reading may trail its shadow by a minute. */
  async fleet(filter: FleetFilter = {}): Promise<FleetListing> {
    return listingOf(await fleetOfDevices(this.#aws, await this.#fleetSources()), filter);
  }

  /** The devices of one thing, or of all, each with its status. */
  async list(thing?: string): Promise<DeviceSummary[]> {
    if (thing === undefined) return (await this.things()).flatMap(({ devices }) => devices);
    return (await describeThing(this.#shadows, checkThingName(thing), (await this.#stack()).classic)).devices;
  }

  /** A SunSpec device's latest state, whole. */
  async get(address: string, options: GetOptions = {}): Promise<Device> {
    const device = parseAddress(address);
    return deviceFrom(device, await this.#reader.read(device, options), this.#catalogue);
  }

  /** An EV charger's latest state, with the vehicle that users have chosen. */
  async charger(address: string): Promise<Charger> {
    const device = parseAddress(address);
    const snapshot = await this.#reader.readCharger(device);
    const hasVehicle = Object.values(snapshot.reported.connectors).some(({ session }) => session);
    return chargerFrom(device, snapshot, hasVehicle ? await vehiclesAt(this.#records, device) : undefined);
  }

  /** The OCF `batterythreshold` that was posted to the HTTP API, if any: the `threshold` for `toOcf`. */
  async batteryThreshold(address: string): Promise<number | undefined> {
    return this.#records.get(keys.threshold(parseAddress(address)));
  }

  /** Live telemetry and events of `thing/device`, of a thing, or of `*`. Resolves once subscribed. */
  watch(
    target: string,
    listener: (message: TelemetryMessage) => void,
    options: WatchOptions = {},
  ): Promise<Watch> {
    return watch(this.#aws, target, listener, options);
  }

  /** The newest stored reading, at the cost of one query. */
  async latest(address: string): Promise<DerData | undefined> {
    for await (const reading of this.history(address, { newestFirst: true, limit: 1 })) return reading;
    return undefined;
  }

  /** Stored readings, oldest first. */
  history(address: string, options?: HistoryOptions): AsyncIterable<DerData> {
    return this.#stored("reading", address, options);
  }

  /** Extremes, means and energy by 15 minutes, hour or day, oldest first. They outlive the readings. */
  async *summaries(address: string, options?: SummaryOptions): AsyncIterable<Summary> {
    const store: SummaryStore = {
      records: this.#records,
      readings: (_, range) => this.#stored("reading", address, range),
    };
    yield* readSummaries(store, parseAddress(address), options);
  }

  /** Stored events, oldest first. */
  events(address: string, options?: HistoryOptions): AsyncIterable<DeviceEvent> {
    return this.#stored("event", address, options);
  }

  /** The health record of the battery at an address, or of a serial number. It has no `from` while there is none. */
  async health(target: string | { serial: string }, options?: HealthOptions): Promise<HealthReport> {
    const battery = typeof target === "object" && target ? { serial: target.serial } : parseAddress(target);
    return readHealth(this.#records, battery, options);
  }

  /** Writes a point, such as `802.SoCRsvMin`, in real units or by an enum's name, and waits for the outcome. */
  async set(
    address: string,
    point: string,
    value: RawValue,
    { expiresInSeconds, ...options }: SetOptions = {},
  ): Promise<CommandResult> {
    const device = parseAddress(address);
    const { issuer, timeoutMs } = sendingBy(options);
    if (expiresInSeconds !== undefined && !(expiresInSeconds > 0 && expiresInSeconds <= MAX_EXPIRY_SECONDS)) {
      const problem = `a command cannot expire in ${expiresInSeconds} s`;
      throw new UsageError("BAD_TIME", problem, "Give more than 0 s, and at most a year");
    }
    const order = { point, value, expiresInSeconds, issuer };
    const command = prepareCommand(await this.#reader.targetFor(device, point), order, this.#catalogue);
    try {
      return await sendCommand(this.#shadows, device, command, timeoutMs);
    } finally {
      this.#reader.forget(device);
    }
  }

  /** Charges or discharges a battery, in place of any earlier schedule. `applied` means that the agent has accepted. */
  async dispatch(
    address: string,
    dispatch: Dispatch,
    options: DispatchOptions = {},
  ): Promise<DispatchResponse> {
    return this.#dispatchOne(address, wantedIn(dispatch), options);
  }

  /** Ends the dispatch and its schedule. `applied` means that the battery is back as the agent found it. */
  release(address: string, options: DispatchOptions = {}): Promise<DispatchResponse> {
    return this.#dispatchOne(address, [], options);
  }

  /** Shares each slot's watts among the live batteries by what each has available. Check `complete`. */
  async dispatchShared(
    group: DispatchGroup,
    total: Dispatch,
    options: DispatchOptions = {},
  ): Promise<SharedDispatch> {
    return this.#dispatchShared(group, wantedIn(total), options);
  }

  /** Releases each battery of a group. Check `complete`. */
  releaseShared(group: DispatchGroup, options: DispatchOptions = {}): Promise<SharedDispatch> {
    return this.#dispatchShared(group, [], options);
  }

  /** The commands that the agent has not answered yet, oldest first. */
  async waiting(address: string): Promise<WaitingCommand[]> {
    return this.#waiting.list(parseAddress(address));
  }

  /** Withdraws the command that waits for a point or for `dispatch`, or all, and gives them. A write that has begun still ends. */
  async withdraw(address: string, point?: string): Promise<WaitingCommand[]> {
    return this.#waiting.withdraw(parseAddress(address), point);
  }

  async #fleetSources(): Promise<Sources> {
    return { records: this.#records, shadows: this.#shadows, stack: await this.#stack() };
  }

  async #dispatchOne(
    address: string,
    wanted: WantedSlot[],
    options: DispatchOptions,
  ): Promise<DispatchResponse> {
    const sending = sendingBy(options);
    return dispatchOne(this.#shadows, await this.#reader.recipient(parseAddress(address)), wanted, sending);
  }

  async #dispatchShared(
    group: DispatchGroup,
    wanted: WantedSlot[],
    options: DispatchOptions,
  ): Promise<SharedDispatch> {
    const sending = sendingBy(options);
    return dispatchShared(this.#shadows, await this.#devicesIn(group), wanted, sending);
  }

  async #devicesIn(group: DispatchGroup): Promise<Devices> {
    if (typeof group === "string") return [group];
    if (!("site" in group)) return group;
    const { wallet, site } = parseSitePath(group.site);
    return siteNamed(this.#records, await walletNamed(this.#records, wallet), site);
  }

  async *#stored<Message>(kind: RowKind, address: string, options?: HistoryOptions): AsyncGenerator<Message> {
    const device = parseAddress(address);
    yield* storedMessages<Message>(this.#aws, (await this.#stack()).table, kind, device, options);
  }
}
