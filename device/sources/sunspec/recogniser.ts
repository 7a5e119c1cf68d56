import { codeOf } from "../../../common/error.js";
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import { makerWith } from "../../../telemetry/measure/makers.js";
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
  #judged?: DeviceMap;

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
      if (codeOf(error) === "PROFILE_MISMATCH") await this.#adopt(undefined);
      else if (codeOf(error) === "SUNSPEC_NOT_FOUND") await this.#adopt(await this.#search());
      if (this.#current === used) throw error;
      return this.#read(read);
    }
    if (reading.map !== this.#judged) await this.#followMake(reading);
    if (this.#current !== used) return this.#read(read);
    this.#judged = reading.map;
    return reading;
  }

  /** Some makers keep their battery beside the chain. */
  async #followMake({ document }: Reading): Promise<void> {
    if (this.profiled && !this.profiled.profile.sunspec) return;
    const name = makerWith("profile", { make: String(document.models[0]?.fixed?.Mn) })?.profile;
    if (name === this.profiled?.profile.name) return;
    await this.#adopt(name === undefined ? name : (await import("../profile/load.js")).loadProfile(name));
  }

  async #search(): Promise<Profile | undefined> {
    const now = this.options.now?.() ?? performance.now();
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
    this.unit.source = this.withDefaults(profile && { ...profile.modbus, unit: this.unit.source.unit });
    this.profiled =
      Reader && new Reader(this.unit, this.chain, profile, { ...this.options, isRecognised: true });
  }
}
