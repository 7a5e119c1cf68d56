import { codeOf } from "../../../common/error.js";
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import { makerWith } from "../../../telemetry/measure/makers.js";
import type { Dump } from "../modbus/dump.js";
import type { Priority } from "../modbus/queue.js";
import type { WireSettings } from "../modbus/settings.js";
import type { Source } from "../modbus/source.js";
import type { ModbusUnit } from "../modbus/unit.js";
import type { ProfileReader } from "../profile/reader.js";
import type { Profile } from "../profile/schema.js";
import type { DeviceMap, DocumentSource, Reading, SourceOptions } from "../source.js";
import { SunSpecReader } from "./reader.js";

const SEARCH_AGAIN_MS = 60_000;

/** Reads a unit as SunSpec, and by a built-in profile only while it is certain to be such a device. */
export class Recogniser implements DocumentSource {
  readonly chain: SunSpecReader;
  profiled?: ProfileReader;
  #searchAt = -Infinity;
  #followAt = -Infinity;
  #judged?: DeviceMap;
  #changing?: Promise<void>;

  constructor(
    private readonly unit: ModbusUnit,
    /** The unit's source, with these in place of the settings that it leaves open. */
    private readonly withDefaults: (defaults?: Partial<WireSettings>) => Source,
    private readonly options: SourceOptions,
  ) {
    this.chain = new SunSpecReader(unit, options);
  }

  get name(): string {
    return this.chain.name;
  }

  get requests(): number {
    return this.unit.requests;
  }

  readRoutine(): Promise<Reading> {
    return this.#read((source) => source.readRoutine());
  }

  readAll(): Promise<Reading> {
    return this.#read((source) => source.readAll());
  }

  readModels(keys: string[], priority?: Priority & ("control" | "poll")): Promise<Reading> {
    return this.#current.readModels(keys, priority);
  }

  /** Call it after a reading, which settles the profile. */
  readDump(options: { keepSerials: boolean }): Promise<Dump> {
    return (this.profiled ?? this.chain).readDump(options);
  }

  write(map: DeviceMap, key: string, slot: Slot, value: RawValue, guard?: () => void): Promise<void> {
    return this.#current.write(map, key, slot, value, guard);
  }

  get #current(): DocumentSource {
    return this.profiled ?? this.chain;
  }

  async #read(read: (source: DocumentSource) => Promise<Reading>): Promise<Reading> {
    const used = this.#current;
    let reading: Reading;
    try {
      reading = await read(used);
    } catch (error) {
      await this.#reconsider(used, () => this.#followFailure(error));
      if (this.#current === used) throw error;
      return this.#read(read);
    }
    if (reading.map !== this.#judged) await this.#reconsider(used, () => this.#followMake(reading));
    if (this.#current !== used) return this.#read(read);
    return reading;
  }

  /** One call at a time may change the reader, and only on what the present reader has shown it. */
  async #reconsider(used: DocumentSource, change: () => Promise<void>): Promise<void> {
    while (this.#changing) await this.#changing;
    if (this.#current === used) await (this.#changing = change().finally(() => (this.#changing = undefined)));
  }

  async #followFailure(error: unknown): Promise<void> {
    if (codeOf(error) === "SUNSPEC_NOT_FOUND") return this.#adopt(await this.#search());
    if (codeOf(error) !== "PROFILE_MISMATCH") return;
    // Its make would bring the same profile straight back.
    this.#followAt = this.#now() + SEARCH_AGAIN_MS;
    await this.#adopt(undefined);
  }

  #now(): number {
    return this.options.now?.() ?? performance.now();
  }

  /** Some makers keep their battery beside the chain. */
  async #followMake({ map, document }: Reading): Promise<void> {
    if (this.#now() < this.#followAt) return;
    this.#judged = map;
    if (this.profiled && !this.profiled.profile.sunspec) return;
    const name = makerWith("profile", { make: String(document.models[0]?.fixed?.Mn) })?.profile;
    if (name === this.profiled?.profile.name) return;
    await this.#adopt(name === undefined ? name : (await import("../profile/load.js")).loadProfile(name));
  }

  async #search(): Promise<Profile | undefined> {
    const now = this.#now();
    if (now < this.#searchAt) return undefined;
    this.#searchAt = now + SEARCH_AGAIN_MS;
    const { fits, identifiable } = await import("../profile/identify.js");
    for (const profile of identifiable().filter(({ certain }) => certain))
      if (await fits(this.unit, profile, "poll").catch(() => false)) return profile;
    return undefined;
  }

  async #adopt(profile: Profile | undefined): Promise<void> {
    const Reader = profile && (await import("../profile/reader.js")).ProfileReader;
    if (profile?.name === this.profiled?.profile.name) return;
    this.#judged = undefined;
    this.unit.source = this.withDefaults(profile && { ...profile.modbus, unit: this.unit.source.unit });
    this.profiled =
      Reader && new Reader(this.unit, this.chain, profile, { ...this.options, isRecognised: true });
  }
}
