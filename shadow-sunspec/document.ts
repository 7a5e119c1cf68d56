/** A register value as the device holds it. docs/reference/shadow-format.md says when it is a string. */
export type RawValue = number | string;

export type Points<Value = RawValue> = Record<string, Value>;

/** One SunSpec model. With `id` alone, it is unknown, unreadable or not trusted. */
export interface Model<Value = RawValue> {
  id: number;
  fixed?: Points<Value>;
  repeating?: Record<string, Points<Value>>;
}

/** Models by their position in the device's chain, from 0. */
export type Models<Value = RawValue> = Record<string, Model<Value>>;

export type ScaleFactors = Record<string, number>;

/** A device's models, and each one's scale factors under the same key. */
export interface SunSpecDocument {
  models: Models;
  sf?: Record<string, ScaleFactors>;
}
