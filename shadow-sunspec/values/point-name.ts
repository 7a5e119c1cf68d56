/** Points as people name them: `802.SetOp`, `804[2].SetCon` among models, `803.StrSetCon[2]` among repeats. */
import { UsageError } from "../../common/error.js";
import { suggest } from "../../common/suggest.js";
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import {
  findPoint,
  type FoundPoint,
  isData,
  type ModelDefinition,
  repeatingGroup,
} from "../catalogue/definition.js";
import type { Models } from "../document.js";

const FORM = /^(\d{1,5})(?:\[(\d{1,5})\])?\.([A-Za-z][\w-]*)(?:\[(\d{1,5})\])?$/;

export interface PointName {
  id: number;
  /** Among the models with this id, from 0. */
  instance?: number;
  name: string;
  repeat?: string;
}

/** A point's place in a document. */
export interface PointPath {
  key: string;
  repeat?: string;
  name: string;
}

export interface ResolvedPoint extends PointPath, FoundPoint {
  id: number;
}

/** Finds a name in the fixed group, or else in the repeating one. */
export const findPointAnywhere = (model: ModelDefinition, name: string): FoundPoint | undefined =>
  findPoint(model, name) ?? findPoint(model, name, "0");

/** Checks the form of a name, and that the catalogue has the point. */
export function parsePointName(
  text: string,
  catalogue: Catalogue = standardCatalogue,
): PointName & { model: ModelDefinition } {
  const [, id, instance, name, repeat] = FORM.exec(text.trim()) ?? [];
  if (!name)
    throw new UsageError(
      "POINT_INVALID",
      `${JSON.stringify(text)} does not name a point`,
      "Write it like 802.SetOp, 804[2].SetCon or 803.StrSetCon[2]",
    );
  const model = catalogue(Number(id));
  if (!model)
    throw new UsageError(
      "POINT_UNKNOWN",
      `model ${id} is not in the catalogue`,
      "Correct the model's number",
    );
  if (!findPointAnywhere(model, name)) {
    const points = [...model.points, ...(repeatingGroup(model)?.points ?? [])].filter(isData);
    const near = suggest(
      name,
      points.map((point) => point.name),
    );
    throw new UsageError(
      "POINT_UNKNOWN",
      `model ${id} has no point ${name}`,
      near ? `Write ${id}.${near}` : "Use a name that `sunbridge read` shows",
    );
  }
  return {
    model,
    id: model.id,
    instance: instance ? Number(instance) : undefined,
    name,
    repeat: repeat && String(Number(repeat)),
  };
}

const keysOf = (models: Models<unknown>, id: number): string[] =>
  Object.keys(models).filter((key) => models[key]?.id === id);

function choose(options: string[], index: number | undefined, what: string, example: string): string {
  if (index === undefined && options.length > 1)
    throw new UsageError(
      "POINT_AMBIGUOUS",
      `the device has ${options.length} ${what}`,
      `Pick one, from 0, as in ${example}`,
    );
  const chosen = options[index ?? 0];
  if (chosen !== undefined) return chosen;
  const fix =
    options.length === 0 ? "Name a point that it reports" : `Pick one from 0 to ${options.length - 1}`;
  throw new UsageError("POINT_UNKNOWN", `the device has ${options.length || "no"} ${what}`, fix);
}

/** Finds a named point in a device's whole document. An ambiguous name is an error. */
export function resolvePoint(
  { models }: { models: Models<unknown> },
  text: string,
  catalogue: Catalogue = standardCatalogue,
): ResolvedPoint {
  const { model, id, instance, name, repeat: asked } = parsePointName(text, catalogue);
  const keys = keysOf(models, id);
  if (keys.length === 0)
    throw new UsageError("POINT_UNKNOWN", `the device has no model ${id}`, "Name a point that it reports");
  const key = choose(keys, instance, `of model ${id}`, `${id}[0].${name}`);
  const fixed = asked === undefined ? findPoint(model, name) : undefined;
  if (fixed) return { ...fixed, id, key, repeat: undefined, name };

  const repeats = Array.from(
    { length: Math.max(-1, ...Object.keys(models[key]?.repeating ?? {}).map(Number)) + 1 },
    (_, index) => String(index),
  );
  const found = findPoint(model, name, asked ?? "0");
  if (!found) throw new UsageError("POINT_UNKNOWN", `${id}.${name} does not repeat`, `Leave out [${asked}]`);
  const example = formatPoint({ models }, { key, name, repeat: "0" });
  const repeat = choose(
    repeats,
    asked === undefined ? asked : Number(asked),
    `repeats in model ${id}`,
    example,
  );
  return { ...found, id, key, repeat, name };
}

/** The name by which `resolvePoint` finds this point. */
export function formatPoint(
  { models }: { models: Models<unknown> },
  { key, repeat, name }: PointPath,
): string {
  const id = models[key]?.id ?? 0;
  const keys = keysOf(models, id);
  return `${id}${keys.length > 1 ? `[${keys.indexOf(key)}]` : ""}.${name}${repeat === undefined ? "" : `[${repeat}]`}`;
}

/** The raw value at a path. */
export function valueAt<Value>(
  { models }: { models: Models<Value> },
  { key, repeat, name }: PointPath,
): Value | undefined {
  return (repeat === undefined ? models[key]?.fixed : models[key]?.repeating?.[repeat])?.[name];
}
