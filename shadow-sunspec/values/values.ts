/** Documents in real units. */
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import { findPoint, isBitfield, isEnum, type PointDefinition } from "../catalogue/definition.js";
import type { Model, Models, Points, RawValue, SunSpecDocument } from "../document.js";
import { scalePoint } from "./scale.js";

/** In real units; null where not known. Enums and bitfields are still integers. */
export type ScaledValue = RawValue | null;
/** As `ScaledValue`, with an enum as its name where it has one, and a bitfield as the names of its set bits. */
export type NamedValue = ScaledValue | string[];

const mapEntries = <From, To>(
  object: Record<string, From>,
  map: (value: From, key: string) => To,
): Record<string, To> =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));

/** 803 `ModTmpAvg` was once unsigned, so −1 may be that definition's "not implemented". */
function isOldSentinel({ id, fixed }: Model, name: string): boolean {
  if (id !== 803 || name !== "ModTmpAvg" || fixed?.[name] !== -1) return false;
  const [min, max] = [Number(fixed.ModTmpMin), Number(fixed.ModTmpMax)];
  return !(min > -0x8000 && min <= -1 && max >= -1);
}

function convert<Value>(
  { models, sf }: SunSpecDocument,
  catalogue: Catalogue,
  present: (value: RawValue, point: PointDefinition) => Value,
): Models<Value | null> {
  return mapEntries(models, (model, key) => {
    const definition = catalogue(model.id);
    const scale = (points: Points, repeat?: string): Points<Value | null> =>
      mapEntries(points, (raw, name) => {
        const found = definition && findPoint(definition, name, repeat);
        const value = found && !isOldSentinel(model, name) ? scalePoint(found, raw, sf?.[key]) : null;
        return found && value !== null ? present(value, found.point) : null;
      });
    return {
      id: model.id,
      ...(model.fixed && { fixed: scale(model.fixed) }),
      ...(model.repeating && { repeating: mapEntries(model.repeating, scale) }),
    };
  });
}

/** The bits that are set in a bitfield's value, from 0. */
export const setBits = (value: RawValue): number[] =>
  [...BigInt(value).toString(2)].reverse().flatMap((digit, bit) => (digit === "1" ? [bit] : []));

export const bitName = (point: PointDefinition, bit: number): string => point.symbols?.[bit] ?? `BIT_${bit}`;

export function nameValue(value: RawValue, point: PointDefinition): NamedValue {
  if (isBitfield(point)) return setBits(value).map((bit) => bitName(point, bit));
  return isEnum(point) ? (point.symbols?.[Number(value)] ?? value) : value;
}

/** The same shape, scaled. A value whose scale factor is missing is null: it is never guessed. */
export const scaledValues = (
  document: SunSpecDocument,
  catalogue: Catalogue = standardCatalogue,
): { models: Models<ScaledValue> } => ({
  models: convert(document, catalogue, (value) => value),
});

/** The same shape, scaled, with names for enums and bits. */
export const namedValues = (
  document: SunSpecDocument,
  catalogue: Catalogue = standardCatalogue,
): { models: Models<NamedValue> } => ({
  models: convert(document, catalogue, nameValue),
});
