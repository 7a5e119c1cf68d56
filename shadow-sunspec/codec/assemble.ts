/** Describes a device without having one: its shape as types, or as example values. */
import { UsageError } from "../../common/error.js";
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import { isData } from "../catalogue/definition.js";
import { placePoints, type Slot } from "../catalogue/layout.js";
import { type PointType, pointTypes } from "../catalogue/point-types.js";
import type { Models, RawValue } from "../document.js";
import { parsePointName } from "../values/point-name.js";
import { fillModel } from "./codec.js";

export interface ModelRequest {
  mid: number;
  /** How many repeats, for a model that has them. Default 1. */
  repeating?: number;
}

/** By `<model id>.<point>`: a raw value, or one for each repeat. */
export type Examples = Record<string, RawValue | RawValue[]>;

export interface Assembly {
  types: () => Models<PointType>;
  /** Each point is not implemented unless it has an example. */
  values: (examples?: Examples) => Models;
  readOnly: () => Assembly;
  writable: () => Assembly;
}

function assembly(chain: { id: number; slots: Slot[] }[], catalogue: Catalogue): Assembly {
  const view = <Value>(valueOf: (slot: Slot, id: number) => Value): Models<Value> =>
    Object.fromEntries(
      chain.map(({ id, slots }, key) => [key, fillModel(id, slots, (slot) => valueOf(slot, id)).model]),
    );
  const subset = (writable: boolean): Assembly =>
    assembly(
      chain.map(({ id, slots }) => ({
        id,
        slots: slots.filter(({ point }) => !!point.writable === writable),
      })),
      catalogue,
    );
  return {
    types: () => view(({ point }) => point.type),
    values: (examples = {}) => {
      for (const name of Object.keys(examples)) parsePointName(name, catalogue);
      return view(({ point, name, repeat }, id) => {
        const example = examples[`${id}.${name}`];
        const value = Array.isArray(example) ? example[Number(repeat ?? 0)] : example;
        return value ?? pointTypes[point.type].notImplemented;
      });
    },
    readOnly: () => subset(false),
    writable: () => subset(true),
  };
}

/** A nested group, such as the points of a curve, occurs once. */
export function assemble(requests: ModelRequest[], catalogue: Catalogue = standardCatalogue): Assembly {
  return assembly(
    requests.map(({ mid, repeating = 1 }) => {
      const definition = catalogue(mid);
      if (!definition)
        throw new UsageError(
          "MODEL_UNKNOWN",
          `the catalogue has no model ${mid}`,
          "Correct the id, or pass a catalogue that has it",
        );
      if (!pointTypes.count.holds(repeating, 1))
        throw new UsageError(
          "VALUE_INVALID",
          `model ${mid} cannot have ${repeating} repeats`,
          "Give a whole number up to 65535",
        );
      return {
        id: mid,
        slots: placePoints(definition, repeating, () => 1).filter(({ point }) => isData(point)),
      };
    }),
    catalogue,
  );
}
