/** A device's ratings in real units, as they bear on the model that is to be written. */
import type { SunSpecDocument } from "../../../shadow-sunspec/document.js";
import { scalePoint } from "../../../shadow-sunspec/values/scale.js";
import type { DeviceConfig } from "../../config/schema.js";
import type { DeviceMap } from "../../sources/source.js";

const COMMON = 1;
/** An inverter may have several batteries, each behind a model 1 of its own. Their ratings add up. */
const STORAGE_MODELS = [713, 802];
/** Their settings bound other models' points, but not each other: a setting that was lowered could never rise. */
const SETTINGS_MODELS = [121, 702];
const RATING_MODELS = [120, ...SETTINGS_MODELS, ...STORAGE_MODELS];
export const CONFIGURED_WATTS = "ratings.inverterW";

export interface Rating {
  name: string;
  /** Above 0. */
  value: number;
}

/** The keys of the models with this id that describe the same device as the model at `key`. */
function keysOf({ models }: DeviceMap, key: string, id: number): string[] {
  const deviceOf = (at: number): number =>
    models.slice(0, at + 1).findLastIndex((model) => model.id === COMMON);
  const all = models.flatMap((model, at) => (model.id === id ? [at] : []));
  const own = all.filter((at) => deviceOf(at) === deviceOf(Number(key)));
  if (STORAGE_MODELS.includes(id)) return (own.length > 0 ? own : all).map(String);
  return own.includes(Number(key)) ? [key] : own.slice(0, 1).map(String);
}

export const ratingKeys = (map: DeviceMap, key: string): string[] =>
  RATING_MODELS.flatMap((id) => keysOf(map, key, id));

export class Ratings {
  /** A model that should have given a rating could not be read. */
  unreadable?: number;

  constructor(
    private readonly map: DeviceMap,
    private readonly document: SunSpecDocument,
    private readonly key: string,
    private readonly configured: DeviceConfig["ratings"],
  ) {}

  /** Those that the device gives, of names such as `120.WRtg`. Devices leave 0 in ratings that they lack. */
  given(names: string[]): Rating[] {
    return names.map((name) => ({ name, value: this.valueOf(name) })).filter(({ value }) => value > 0);
  }

  private valueOf(rating: string): number {
    if (rating === CONFIGURED_WATTS) return this.configured?.inverterW ?? NaN;
    const [id, name = ""] = rating.split(".");
    return keysOf(this.map, this.key, Number(id)).reduce((sum, key) => sum + this.read(key, name), 0);
  }

  private read(key: string, name: string): number {
    const model = this.map.models[Number(key)];
    const fixed = this.document.models[key]?.fixed;
    if (!fixed) this.unreadable = model?.id;
    const slot = model?.slots.find((candidate) => candidate.name === name);
    if (!fixed || !slot || model?.problem) return NaN;
    const isForSetting = SETTINGS_MODELS.includes(this.document.models[this.key]?.id ?? 0);
    if (slot.point.writable && isForSetting && name !== "VRef") return NaN;
    return Math.abs(Number(scalePoint(slot, fixed[name], this.document.sf?.[key]) ?? NaN));
  }
}
