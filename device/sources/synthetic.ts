/** SunSpec models for a device that has none of its own, filled from values in real units. */
import { createHash } from "node:crypto";
import { SunbridgeError } from "../../common/error.js";
import { type Catalogue, standardCatalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { isData, type PointDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import { type ModelLayout, placePoints, type Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import { blankDocument, type DecodedModel, fillModel } from "../../shadow-sunspec/codec/codec.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { planShadows } from "../../shadow-sunspec/shadows/packing.js";
import { round } from "../../common/numbers.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";
import type { DeviceMap } from "./source.js";

/** A value that needs a coarser scale than this is nonsense, and must not round its neighbours to 0. */
const MOST_COARSENING = 3;

/** A model with only the points that the device gives, and their scale factors. None is writable. */
export function layoutOf(
  id: number,
  isGiven: (slot: Slot) => boolean,
  repeats = 0,
  catalogue: Catalogue = standardCatalogue,
): ModelLayout {
  const definition = catalogue(id);
  const all = definition ? placePoints(definition, repeats, () => 0) : [];
  const given = new Set(all.filter((slot) => isData(slot.point) && isGiven(slot)));
  const factors = new Set([...given].map(({ sf }) => sf));
  const slots = all
    .filter((slot) => given.has(slot) || (slot.point.type === "sunssf" && factors.has(slot.name)))
    .map((slot) => ({ ...slot, point: { ...slot.point, writable: undefined } }));
  const last = all.at(-1);
  return { id, length: last ? last.offset + last.point.size : 0, slots };
}

/** `identity` is whatever else tells this device from another, such as its model 1. */
export function mapOf(
  models: ModelLayout[],
  identity: unknown,
  catalogue: Catalogue = standardCatalogue,
): DeviceMap {
  const facts = JSON.stringify([identity, models.map(({ id, length }) => [id, length])]);
  const id = createHash("sha256").update(facts).digest("hex").slice(0, 12);
  return { id, models, plan: planShadows(blankDocument(models), catalogue), oddities: [] };
}

function finestPower({ name, units = "" }: PointDefinition): number {
  if (name.includes("CellV")) return -3;
  if (/^(W|Wh|VA|VAh|var|varh)$/i.test(units)) return 0;
  return /^(%|Pct|C$|Ah$)/.test(units) ? -1 : -2;
}

function rawAt({ type, size }: PointDefinition, value: RawValue, power: number): RawValue | undefined {
  const isExact = typeof value === "string" || type.startsWith("float");
  const raw = isExact ? value : round(shiftDecimal(value, -power));
  const { holds, notImplemented } = pointTypes[type];
  // An accumulator's 0 is also its marker.
  return holds(raw, size) && (raw !== notImplemented || raw === 0) ? raw : undefined;
}

function powerThatHolds(point: PointDefinition, value: RawValue | undefined): number {
  const finest = finestPower(point);
  if (typeof value !== "number" || (value < 0 && !point.type.startsWith("int"))) return finest;
  for (let power = finest; power <= finest + MOST_COARSENING; power++)
    if (rawAt(point, value, power) !== undefined) return power;
  return finest;
}

/** Each scale factor is the finest that holds all its values. What a point cannot hold is not implemented. */
export function fillFromValues(
  { id, slots }: Pick<ModelLayout, "id" | "slots">,
  valueOf: (slot: Slot) => RawValue | undefined,
): DecodedModel {
  const values = new Map(slots.filter(({ point }) => isData(point)).map((slot) => [slot, valueOf(slot)]));
  const powers: Record<string, number> = {};
  for (const [{ point, sf }, value] of values)
    if (typeof sf === "string") powers[sf] = Math.max(powers[sf] ?? -Infinity, powerThatHolds(point, value));
  return fillModel(id, slots, (slot) => {
    const { point, name, sf = 0 } = slot;
    const value = values.get(slot);
    const power = typeof sf === "string" ? (powers[sf] ?? 0) : sf;
    const raw =
      point.type === "sunssf" ? powers[name] : value === undefined ? value : rawAt(point, value, power);
    return raw ?? pointTypes[point.type].notImplemented;
  });
}

export const readOnly = (what: string): SunbridgeError =>
  new SunbridgeError("POINT_READ_ONLY", `${what} is only read`, "Set it through the maker's own tools");
