/** Everything that must be true before a command may be written. Each check returns why not. */
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import type { PointName } from "../../shadow-sunspec/values/point-name.js";
import { scalePoint } from "../../shadow-sunspec/values/scale.js";
import { enumSymbols } from "../../shadow-sunspec/values/unscale.js";
import type { Fetched } from "../cloud/shadow/get.js";
import type { DeviceMap } from "../sources/source.js";
import { isReset } from "./actions.js";
import type { Command } from "./desired.js";
import { mapChangedSince } from "./map-change.js";

const BATTERY = 802;
/** The models that have a `LocRemCtl`, in which 1 means local. */
const MODE_MODELS = [BATTERY, 715];
/** From lowest to highest. The capitals are the standard's. */
const SOC_ORDER = ["SoCMin", "SoCRsvMin", "SocRsvMax", "SoCMax"];

export const NOT_LISTED = "it is not in this device's writable list";
export const OUT_OF_ORDER = "it breaks SoCMin <= SoCRsvMin <= SocRsvMax <= SoCMax";

export const slotOf = (map: DeviceMap, { path }: Command): Slot | undefined =>
  map.models[Number(path.key)]?.slots.find(
    ({ name, repeat }) => name === path.name && repeat === path.repeat,
  );

/** The models that must be read just before a write: its own, and those that show local mode. */
export const modelsToCheck = (map: DeviceMap, { path }: Command): string[] =>
  map.models.flatMap(({ id }, key) =>
    String(key) === path.key || MODE_MODELS.includes(id) ? [String(key)] : [],
  );

export function checkTarget(
  command: Command,
  map: DeviceMap,
  shadow: Fetched,
  writable: PointName[],
): string | undefined {
  const { key, name, repeat } = command.path;
  const model = map.models[Number(key)];
  if (map.untrusted) return `the device's map is not trusted: ${map.untrusted}`;
  const madeFor = command.terms?.map;
  if (madeFor === undefined ? mapChangedSince(command.givenAt, map.id, shadow) : madeFor !== map.id)
    return "the device's map has changed since the command was given";
  if (!model) return `the device has no model at position ${key}`;
  if ((command.modelId ?? model.id) !== model.id)
    return `the model at position ${key} is ${model.id}, not the id given`;
  if (model.problem) return `model ${model.id} is not trusted: ${model.problem}`;
  const slot = slotOf(map, command);
  if (!slot) return `model ${model.id} has no such point`;
  if (!slot.point.writable) return "the point is read-only";
  const instance = map.models.slice(0, Number(key)).filter(({ id }) => id === model.id).length;
  const listed = writable.some(
    (allowed) =>
      allowed.id === model.id &&
      allowed.name === name &&
      (allowed.instance ?? instance) === instance &&
      (allowed.repeat ?? repeat) === repeat,
  );
  return listed ? undefined : NOT_LISTED;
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

/** `document` has just been read. */
export function checkValue(
  { path: { key, name }, value }: Command,
  slot: Slot,
  document: SunSpecDocument,
): string | undefined {
  const { type, size, units } = slot.point;
  const id = document.models[key]?.id;
  if (!pointTypes[type].holds(value, size) || value === pointTypes[type].notImplemented)
    return `the value is not of type ${type}`;
  const allowed = Object.keys(enumSymbols(slot.point) ?? (isReset(name) ? { 0: "", 1: "" } : {}));
  if (allowed.length > 0 && !allowed.includes(String(value)))
    return `the value must be one of ${allowed.join(", ")}`;
  const scaled = scalePoint(slot, value, document.sf?.[key]);
  if (scaled === null) return "the device gives no scale factor for it";
  const isShare = /^(%|Pct$)/.test(units ?? "") && !/VRef|\/|dV/.test(units ?? "");
  if (isShare && Math.abs(Number(scaled)) > 100) return `${scaled} % is more than 100 %`;
  return id === BATTERY && SOC_ORDER.includes(name) ? checkReserves(document, key, name, value) : undefined;
}

export function checkMode(document: SunSpecDocument): string | undefined {
  const models = Object.values(document.models).filter(({ id }) => MODE_MODELS.includes(id));
  if (models.some(({ fixed }) => !fixed)) return "the model that shows local mode cannot be read";
  return models.some(({ fixed }) => fixed?.LocRemCtl === 1) ? "the device is in local mode" : undefined;
}
