/** Registers ⇄ document. */
import { SunbridgeError } from "../../common/error.js";
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import { findPoint, type ModelDefinition, repeatingGroup } from "../catalogue/definition.js";
import { groupSize, type ModelLayout, placePoints, type Slot } from "../catalogue/layout.js";
import { pointTypes, type Registers } from "../catalogue/point-types.js";
import type { Model, RawValue, ScaleFactors, SunSpecDocument } from "../document.js";
import { fitModel } from "./fit.js";

/** "SunS", which starts every map. */
export const MARKER: readonly number[] = [0x5375, 0x6e53];
export const END_MODEL_ID = 0xffff;

export interface DecodedModel<Value = RawValue> {
  model: Model<Value>;
  sf?: ScaleFactors;
}

/** Builds a model from slots, given each one's value. */
export function fillModel<Value>(
  id: number,
  slots: Slot[],
  valueOf: (slot: Slot) => Value,
): DecodedModel<Value> {
  const model: Model<Value> = { id };
  let sf: ScaleFactors | undefined;
  for (const slot of slots) {
    const { point, name, repeat } = slot;
    if (point.type === "pad") continue;
    if (point.type === "sunssf") (sf ??= {})[name] = Number(valueOf(slot));
    else if (repeat === undefined) (model.fixed ??= {})[name] = valueOf(slot);
    else ((model.repeating ??= {})[repeat] ??= {})[name] = valueOf(slot);
  }
  return { model, sf };
}

/** Decodes the given slots of a model whose first register after the header is `registers[start]`. */
export const decodeModel = (
  layout: Pick<ModelLayout, "id" | "slots">,
  registers: Registers,
  start = 0,
): DecodedModel =>
  fillModel(layout.id, layout.slots, ({ point, offset }) =>
    pointTypes[point.type].decode(registers, start + offset, point.size),
  );

/** Models in chain order as one document. */
export function toDocument(chain: DecodedModel[]): Required<SunSpecDocument> {
  const document: Required<SunSpecDocument> = { models: {}, sf: {} };
  chain.forEach(({ model, sf }, key) => {
    document.models[key] = model;
    if (sf) document.sf[key] = sf;
  });
  return document;
}

/** The document of a device with every point not implemented: its shape. */
export const blankDocument = (layouts: ModelLayout[]): Required<SunSpecDocument> =>
  toDocument(
    layouts.map(({ id, slots }) =>
      fillModel(id, slots, ({ point }) => pointTypes[point.type].notImplemented),
    ),
  );

/** Decodes a whole map, from its marker on. */
export function decodeRegisters(
  registers: Registers,
  catalogue: Catalogue = standardCatalogue,
): Required<SunSpecDocument> {
  if (registers[0] !== MARKER[0] || registers[1] !== MARKER[1])
    throw new SunbridgeError(
      "SUNSPEC_NOT_FOUND",
      'the registers do not start with "SunS"',
      "Pass the map from its marker on",
    );
  const all = Uint16Array.from(registers);
  const chain: DecodedModel[] = [];
  for (let start = MARKER.length + 2; start <= all.length;) {
    const [id = 0, length = 0] = all.subarray(start - 2, start);
    if (id === END_MODEL_ID || id === 0) break;
    const body = all.subarray(start, start + length);
    const definition = body.length === length ? catalogue(id) : undefined;
    chain.push(definition ? decodeModel(fitModel(definition, length, body), body) : { model: { id } });
    start += length + 2;
  }
  return toDocument(chain);
}

/** A misspelt point would otherwise vanish, and the intended one read as not implemented. */
function refuseUnknownPoints(definition: ModelDefinition, { fixed = {}, repeating = {} }: Model): void {
  for (const [repeat, points] of [[undefined, fixed] as const, ...Object.entries(repeating)]) {
    const name = Object.keys(points).find((name) => !findPoint(definition, name, repeat));
    if (name === undefined) continue;
    const problem = `model ${definition.id} has no point ${name} in ${repeat ? "a repeat" : "its fixed group"}`;
    throw new SunbridgeError("POINT_UNKNOWN", problem, "Use the name and place that the standard gives it");
  }
}

/** One model's registers, header included. What the model leaves out is written as not implemented. */
export function encodeModel({ model, sf }: DecodedModel, catalogue: Catalogue = standardCatalogue): number[] {
  const definition = catalogue(model.id);
  if (!definition) return [model.id, 0];
  refuseUnknownPoints(definition, model);
  const countOf = (name: string): number => Number(model.fixed?.[name] ?? 0) % 0xffff;
  const repeating = repeatingGroup(definition);
  const repeats = Math.max(-1, ...Object.keys(model.repeating ?? {}).map(Number)) + 1;
  const length =
    groupSize(definition, countOf, repeating) + (repeating ? repeats * groupSize(repeating, countOf) : 0);
  if (!(length <= 0xffff))
    throw new SunbridgeError(
      "VALUE_INVALID",
      `model ${model.id} has more repeats than Modbus can address`,
      "Correct its counts",
    );
  const body = placePoints(definition, repeats, countOf).flatMap(({ point, name, repeat }) => {
    const type = pointTypes[point.type];
    const points =
      point.type === "sunssf" ? sf : repeat === undefined ? model.fixed : model.repeating?.[repeat];
    const value = points?.[name] ?? type.notImplemented;
    if (type.holds(value, point.size)) return type.encode(value, point.size);
    const problem = `${model.id}.${name} is a ${point.type}, which cannot hold ${JSON.stringify(value)}`;
    throw new SunbridgeError("VALUE_INVALID", problem, "Give the raw register value");
  });
  return [model.id, length, ...body];
}

/** A whole map: marker, models and end model. */
export const encodeRegisters = (
  { models, sf }: SunSpecDocument,
  catalogue: Catalogue = standardCatalogue,
): number[] => [
  ...MARKER,
  ...Object.entries(models).flatMap(([key, model]) => encodeModel({ model, sf: sf?.[key] }, catalogue)),
  END_MODEL_ID,
  0,
];
