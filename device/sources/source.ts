/** What a kind of source gives the agent. Nothing past this point knows a protocol or a maker. */
import type { BatteryPositive, MeterPositive, SignSettings } from "../../protocol/derived.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { ModelLayout, Slot } from "../../shadow-sunspec/catalogue/layout.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import type { ShadowPlan } from "../../shadow-sunspec/shadows/packing.js";
import type { Buses } from "./modbus/buses.js";

/** A device's models. It is the same object for as long as it describes the device. */
export interface DeviceMap<Model extends ModelLayout = ModelLayout> {
  /** A fingerprint of the models' places, and each make, model and serial number. */
  id: string;
  /** In chain order, so a model's index is its key in documents. */
  models: Model[];
  plan: ShadowPlan;
  oddities: string[];
  /** Why no write may go to this device. */
  untrusted?: string;
  /** The profile that gives some or all of the models. */
  profile?: string;
  /** Why that profile may be the wrong one. It is among the oddities too. */
  doubt?: string;
  /** Where the source has settled these signs. */
  batteryPositive?: BatteryPositive;
  meterPositive?: MeterPositive;
}

/** As in `1, 802, 805`. */
export const modelIds = ({ models }: DeviceMap): string =>
  [...new Set(models.map(({ id }) => id))].join(", ");

/** The operator's settings come first. */
export const signsOf = (
  { batteryPositive, meterPositive }: DeviceMap,
  settings: SignSettings,
): SignSettings => ({
  ...settings,
  ...(batteryPositive && !settings.batteryPositive && { batteryPositive, batteryRule: "maker" }),
  ...(meterPositive && !settings.meterPositive && { meterPositive, meterRule: "maker" }),
});

export const isFlawed = (map: DeviceMap): boolean =>
  !!map.untrusted || map.models.some(({ problem }) => problem);

export interface Reading<Mapped extends DeviceMap = DeviceMap> {
  map: Mapped;
  document: Required<SunSpecDocument>;
  /** From a device that speaks in its own time: how long ago it spoke. Any other was read when it was asked. */
  ageMs?: number;
  /** Of a full reading that makes a routine poll needless: the document which that poll would have given. */
  routine?: () => Required<SunSpecDocument>;
}

/** One device, as SunSpec documents. Calls may overlap, and each reconnects when it must. */
export interface DocumentSource {
  /** As messages name it. */
  readonly name: string;
  /** Modbus requests sent so far, if it sends any. */
  readonly requests?: number;
  /** The head's points, and the strings' states and alarms. Every other model is `{ id }`. */
  readRoutine(): Promise<Reading>;
  /** Every point. It yields to all other calls. */
  readAll(): Promise<Reading>;
  /** These models, whole, by default ahead of polls. The document holds no others. */
  readModels(keys: string[], priority?: "control" | "poll"): Promise<Reading>;
  /**
   * Goes ahead of everything queued, and is never repeated. Rejects with MODBUS_EXCEPTION if the device refused,
   * MODBUS_WRITE_UNKNOWN if it may have been written, and MAP_CHANGED if `map` is not current. After any other code,
   * nothing was written. `guard` runs just before sending, and may throw.
   */
  write(map: DeviceMap, key: string, slot: Slot, value: RawValue, guard?: () => void): Promise<void>;
  /** For a connection of its own. The buses are closed for it. */
  close?(): Promise<void>;
}

/** Models found so far, or reads done. */
export type Progress = { stage: "chain"; done: number } | { stage: "registers"; done: number; total: number };

export interface SourceOptions {
  catalogue?: Catalogue;
  onProgress?: (progress: Progress) => void;
  /** Something learned about the device, said once. */
  onNotice?: (text: string) => void;
  /** A monotonic clock, in ms. */
  now?: () => number;
}

export interface SourceKind {
  claims: (address: string) => boolean;
  /** Throws a UsageError for a bad address, and otherwise gives it with a relative path made absolute. */
  resolve: (address: string, folder: string) => string;
  /** Imports the kind's code, so that an agent loads only what it uses. It does not wait for the device. */
  open: (address: string, buses: Buses, options: SourceOptions) => Promise<DocumentSource>;
}
