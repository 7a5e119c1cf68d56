import { SunbridgeError } from "../../common/error.js";
import { isObject } from "../../common/json.js";
import type { Model, Models, Points, ScaleFactors, SunSpecDocument } from "../document.js";

const INDEX = /^(0|[1-9]\d{0,4})$/;

function malformed(problem: string): never {
  const fix = "Correct what writes it; a running Sunbridge agent repairs its own shadows";
  throw new SunbridgeError("SHADOW_MALFORMED", `the document is not shadow-sunspec: ${problem}`, fix);
}

function entriesOf(value: unknown, path: string): [string, unknown][] {
  if (!isObject(value)) malformed(`${path} must be an object${Array.isArray(value) ? ", not an array" : ""}`);
  return Object.entries(value);
}

function indexed<Item>(
  value: unknown,
  path: string,
  parse: (item: unknown, path: string) => Item,
): Record<string, Item> {
  const items = entriesOf(value, path).map(([key, item]): [string, Item] => {
    if (!INDEX.test(key)) malformed(`the keys of ${path} must be numbers from 0`);
    return [key, parse(item, `${path}.${key}`)];
  });
  return Object.fromEntries(items);
}

/** A point of the wrong kind is not known, and costs the others nothing. */
const parsePoints = (value: unknown, path: string): Points =>
  Object.fromEntries(
    entriesOf(value, path).filter(([, raw]) => typeof raw === "number" || typeof raw === "string"),
  ) as Points;

const parseFactors = (value: unknown, path: string): ScaleFactors =>
  Object.fromEntries(entriesOf(value, path).filter(([, power]) => typeof power === "number")) as ScaleFactors;

function parseModel(value: unknown, path: string): Model | undefined {
  // Deleting every key of a model can leave `{}` behind.
  if (entriesOf(value, path).length === 0) return undefined;
  const { id, fixed, repeating } = value as Record<string, unknown>;
  if (typeof id !== "number" || !Number.isInteger(id)) malformed(`${path}.id must be a model number`);
  return {
    id,
    ...(fixed !== undefined && { fixed: parsePoints(fixed, `${path}.fixed`) }),
    ...(repeating !== undefined && { repeating: indexed(repeating, `${path}.repeating`, parsePoints) }),
  };
}

/**
 * Checks the `reported` state of a shadow from any producer: with or without the `models` root, with any subset
 * of points. `scaleFactors`, by model id, serve models for which the document has none.
 */
export function parseDocument(
  reported: unknown,
  scaleFactors: Record<number, ScaleFactors> = {},
): Required<SunSpecDocument> {
  const bare = entriesOf(reported, "reported").filter(([key]) => INDEX.test(key));
  const root = reported as Record<string, unknown>;
  if (root.models === undefined && bare.length === 0) malformed("it has no models");
  const sf = indexed(root.sf ?? {}, "sf", parseFactors);
  const models: Models = {};
  for (const [key, model] of Object.entries(
    indexed(root.models ?? Object.fromEntries(bare), "models", parseModel),
  )) {
    if (!model) continue;
    models[key] = model;
    if (scaleFactors[model.id]) sf[key] = { ...scaleFactors[model.id], ...sf[key] };
  }
  return { models, sf };
}
