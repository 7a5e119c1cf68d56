import type { BatteryPoints } from "../catalogue/battery-points.generated.js";
import type { Models, RawValue } from "../document.js";

export type TypedModelId = keyof BatteryPoints;

/** A point's type in the raw, scaled or named view, told apart by what the view's values can be. */
type InView<Named, Value> = string[] extends Value
  ? Named | null
  : | ([Named] extends [string] ? string : number)
    | (null extends Value ? null : [Named] extends [string] ? 0 : never);

/** Any point may be absent, since a producer may send any subset. */
type TypedPoints<Group, Value> = { [Name in keyof Group]?: InView<Group[Name], Value> };

/** A battery model (802 to 809) or the common model (1), with its points by name. */
export interface TypedModel<Id extends TypedModelId, Value = RawValue> {
  id: Id;
  fixed?: TypedPoints<BatteryPoints[Id]["fixed"], Value>;
  repeating?: Record<string, TypedPoints<BatteryPoints[Id]["repeating"], Value>>;
}

/** The models with this id, in chain order. It takes a raw document, `scaledValues` or `namedValues`. */
export const modelsOf = <Id extends TypedModelId, Value>(
  document: { models: Models<Value> },
  id: Id,
): TypedModel<Id, Value>[] =>
  Object.values(document.models).filter((model) => model.id === id) as TypedModel<Id, Value>[];
