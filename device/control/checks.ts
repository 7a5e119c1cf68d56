/** Everything that must be true before a command may be written. Each check returns why not. */
import { isBitfield, type PointDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { scalePoint } from "../../shadow-sunspec/values/scale.js";
import { enumSymbols } from "../../shadow-sunspec/values/unscale.js";
import type { Fetched } from "../cloud/shadow/get.js";
import type { DeviceConfig } from "../config/schema.js";
import type { DeviceMap, Reading } from "../sources/source.js";
import { isReset } from "./actions.js";
import type { Command } from "./desired.js";
import { ALARM_MODELS } from "./judge.js";
import { checkLimits } from "./limits/limits.js";
import { meaningOf } from "./limits/meaning.js";
import { ratingKeys } from "./limits/ratings.js";
import { mapChangedSince } from "./map-change.js";
import type { Allowance } from "./writable.js";

const BATTERY = 802;
/** The models that have a `LocRemCtl`, in which 1 means local. */
export const MODE_MODELS = [BATTERY, 715];
/** From lowest to highest. The capitals are the standard's. */
const SOC_ORDER = ["SoCMin", "SoCRsvMin", "SocRsvMax", "SoCMax"];
/** 134 `SnptW` lists no bits, and is described as on or off. */
const IMPLIED_BITS: Record<string, Record<number, string>> = { SnptW: { 0: "ENABLED" } };

export const NOT_LISTED = "it is not in this device's writable list";
export const OUT_OF_ORDER = "it breaks SoCMin <= SoCRsvMin <= SocRsvMax <= SoCMax";

export const slotOf = (map: DeviceMap, { path }: Command): Slot | undefined =>
  map.models[Number(path.key)]?.slots.find(
    ({ name, repeat }) => name === path.name && repeat === path.repeat,
  );

/** The models to read just before a write: its own, and those that show local mode, its ratings or its alarms. */
export function modelsToCheck(map: DeviceMap, { path }: Command, { point }: Slot): string[] {
  const ids = isReset(path.name) ? [...MODE_MODELS, ...ALARM_MODELS] : MODE_MODELS;
  const rated = meaningOf(map.models[Number(path.key)]?.id ?? 0, point) ? ratingKeys(map, path.key) : [];
  const keys = [path.key, ...rated];
  return map.models.flatMap(({ id }, key) =>
    keys.includes(String(key)) || ids.includes(id) ? [String(key)] : [],
  );
}

export const isForOtherMap = (
  { terms, givenAt }: { terms?: { map?: string }; givenAt: number },
  { id }: DeviceMap,
  shadow: Fetched,
): boolean => (terms?.map === undefined ? mapChangedSince(givenAt, id, shadow) : terms.map !== id);

export function checkTarget(command: Command, map: DeviceMap, shadow: Fetched): string | undefined {
  const { key } = command.path;
  const model = map.models[Number(key)];
  if (map.untrusted) return `the device's map is not trusted: ${map.untrusted}`;
  if (isForOtherMap(command, map, shadow)) return "the device's map has changed since the command was given";
  if (!model) return `the device has no model at position ${key}`;
  if ((command.modelId ?? model.id) !== model.id)
    return `the model at position ${key} is ${model.id}, not the id given`;
  if (model.problem) return `model ${model.id} is not trusted: ${model.problem}`;
  const slot = slotOf(map, command);
  if (!slot) return `model ${model.id} has no such point`;
  return slot.point.writable ? undefined : "the point is read-only";
}

function checkReserves(
  document: SunSpecDocument,
  key: string,
  name: string,
  value: RawValue,
): string | undefined {
  const fixed = document.models[key]?.fixed ?? {};
  const position = SOC_ORDER.indexOf(name);
  const broken = SOC_ORDER.some((other, at) => {
    const bound = Number(fixed[other]);
    // Some devices leave 0 in the limits that they do not have.
    if (at === position || bound === pointTypes.uint16.notImplemented || (at > position && bound === 0))
      return false;
    return at < position ? Number(value) < bound : Number(value) > bound;
  });
  return broken ? OUT_OF_ORDER : undefined;
}

function checkBits(point: PointDefinition, value: RawValue): string | undefined {
  const symbols = point.symbols ?? IMPLIED_BITS[point.name];
  if (!isBitfield(point) || !symbols) return undefined;
  const bits = [...BigInt(value).toString(2)].reverse();
  const stray = bits.findIndex((digit, bit) => digit === "1" && !(bit in symbols));
  return stray < 0 ? undefined : `bit ${stray} is not defined for ${point.name}`;
}

/** `reading` has just been made, of `modelsToCheck`. `held` is from `HeldMaxima`. */
export function checkValue(
  { path: { key, name }, value }: Pick<Command, "path" | "value">,
  slot: Slot,
  reading: Reading,
  allowance: Allowance,
  config: Pick<DeviceConfig, "ratings" | "hasPv">,
  held?: number,
): string | undefined {
  const { document } = reading;
  const { type, size } = slot.point;
  if (!pointTypes[type].holds(value, size) || value === pointTypes[type].notImplemented)
    return `the value is not of type ${type}`;
  const allowed = Object.keys(enumSymbols(slot.point) ?? (isReset(name) ? { 0: "", 1: "" } : {}));
  if (allowed.length > 0 && !allowed.includes(String(value)))
    return `the value must be one of ${allowed.join(", ")}`;
  const scaled = scalePoint(slot, value, document.sf[key]);
  if (scaled === null) return "the device gives no scale factor for it";
  const isReserve = document.models[key]?.id === BATTERY && SOC_ORDER.includes(name);
  return (
    checkBits(slot.point, value) ??
    checkLimits({ key, slot, value: Number(scaled), allowance, held }, reading, config) ??
    (isReserve ? checkReserves(document, key, name, value) : undefined)
  );
}

export function checkMode(document: SunSpecDocument): string | undefined {
  const models = Object.values(document.models).filter(({ id }) => MODE_MODELS.includes(id));
  if (models.some(({ fixed }) => !fixed)) return "the model that shows local mode cannot be read";
  return models.some(({ fixed }) => fixed?.LocRemCtl === 1) ? "the device is in local mode" : undefined;
}
