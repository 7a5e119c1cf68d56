/** A document ⇄ its head and parts. */
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import type { Model, SunSpecDocument } from "../document.js";
import { planShadows, type Selection } from "./packing.js";
import { merge } from "./patch.js";

function only<Value>(
  from: Record<string, Value> | undefined,
  names: string[],
): Record<string, Value> | undefined {
  let kept: Record<string, Value> | undefined;
  for (const name of names) {
    const value = from?.[name];
    if (value !== undefined) (kept ??= {})[name] = value;
  }
  return kept;
}

/** What one shadow of a plan holds of a document. */
export function select(document: SunSpecDocument, selection: Selection): Required<SunSpecDocument> {
  const selected: Required<SunSpecDocument> = { models: {}, sf: {} };
  for (const [key, wanted] of Object.entries(selection)) {
    const whole = document.models[key];
    if (!whole) continue;
    const model: Model = { id: whole.id };
    const fixed = only(whole.fixed, wanted.fixed);
    if (fixed) model.fixed = fixed;
    for (const [repeat, names] of Object.entries(wanted.repeating)) {
      const points = only(whole.repeating?.[repeat], names);
      if (points) (model.repeating ??= {})[repeat] = points;
    }
    selected.models[key] = model;
    const sf = only(document.sf?.[key], wanted.sf);
    if (sf) selected.sf[key] = sf;
  }
  return selected;
}

export function split(
  document: SunSpecDocument,
  catalogue: Catalogue = standardCatalogue,
): { head: Required<SunSpecDocument>; parts: Required<SunSpecDocument>[] } {
  const [head, ...parts] = planShadows(document, catalogue);
  return { head: select(document, head), parts: parts.map((part) => select(document, part)) };
}

/**
 * The whole document. Shadows are written at different times, so two may disagree about a model's id or a scale
 * factor. The earlier in the list wins, and the other's share of that model is left out rather than misread.
 */
export function join(head: SunSpecDocument, parts: SunSpecDocument[]): Required<SunSpecDocument> {
  const whole: Required<SunSpecDocument> = { models: {}, sf: {} };
  for (const shadow of [head, ...parts]) {
    for (const [key, model] of Object.entries(shadow.models)) {
      const held = whole.models[key];
      const heldSf = whole.sf[key];
      const sf = shadow.sf?.[key];
      const rescaled = Object.entries(sf ?? {}).some(([name, power]) => (heldSf?.[name] ?? power) !== power);
      if (held && (held.id !== model.id || rescaled)) continue;
      whole.models[key] = held ? merge(held, model) : model;
      if (sf) whole.sf[key] = { ...heldSf, ...sf };
    }
  }
  return whole;
}
