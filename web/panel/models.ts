import type { Models, Points } from "../../shadow-sunspec/document.js";
import type { NamedValue } from "../../shadow-sunspec/values/values.js";
import { isNumber, UNKNOWN, words } from "../format.js";

export type NamedModels = Models<NamedValue>;

/** The fixed points of the first model with this id. */
export const pointsOf = (models: NamedModels, id: number): Points<NamedValue> | undefined =>
  Object.values(models).find((model) => model.id === id)?.fixed;

export const asNumber = (value: unknown): number | undefined => (isNumber(value) ? value : undefined);

/** An enum's name, or its number where it has none. */
export const asWords = (value: NamedValue | undefined): string =>
  value === undefined || value === null ? UNKNOWN : words(String(value));
