/** Decides which points go in which shadow. It looks at names and types only, never at values. */
import { SunbridgeError } from "../../common/error.js";
import { type Catalogue, standardCatalogue } from "../catalogue/catalogue.js";
import { findPoint } from "../catalogue/definition.js";
import { pointTypes } from "../catalogue/point-types.js";
import type { Points, SunSpecDocument } from "../document.js";
import { headModel } from "./head-points.js";

export const SHADOW_LIMIT_BYTES = 8192;
export const DESIRED_BYTES = 1024;
/** For the keys that only the head has, such as `derived` and `commands`. */
export const HEAD_EXTRAS_BYTES = 2400;
/** For `state`, `reported`, `format`, `ts` and `readMs`. */
const ENVELOPE_BYTES = 128;
const PART_ROOM = SHADOW_LIMIT_BYTES - DESIRED_BYTES - ENVELOPE_BYTES;
export const HEAD_MODELS_BYTES = PART_ROOM - HEAD_EXTRAS_BYTES;

/** What one shadow holds of one model, by name. */
export interface ModelSelection {
  fixed: string[];
  repeating: Record<string, string[]>;
  sf: string[];
}
/** What one shadow holds, by model key. */
export type Selection = Record<string, ModelSelection>;
/** The head, then each part. */
export type ShadowPlan = [head: Selection, ...parts: Selection[]];

interface Item {
  name: string;
  repeat?: string;
  bytes: number;
  /** A scale factor that must be in the same shadow, besides the model's own. */
  groupSf?: string;
}
interface PackedModel {
  key: string;
  items: Item[];
  sf: string[];
}
interface Bin {
  room: number;
  selection: Selection;
}

const memberBytes = (name: string, valueBytes: number): number => name.length + '"":,'.length + valueBytes;
const sfBytes = (name: string): number => memberBytes(name, pointTypes.sunssf.widest(1));
const modelBytes = ({ key, sf }: PackedModel): number =>
  memberBytes(key, '{"id":65535,"fixed":{},"repeating":{}}'.length) +
  sf.reduce((sum, name) => sum + sfBytes(name), memberBytes(key, 2));

function describe({ models, sf }: SunSpecDocument, catalogue: Catalogue): (PackedModel & { id: number })[] {
  return Object.entries(models).map(([key, { id, fixed, repeating }]) => {
    const definition = catalogue(id);
    const itemsOf = (points: Points, repeat?: string): Item[] =>
      Object.keys(points).map((name) => {
        const found = definition && findPoint(definition, name, repeat);
        if (!found)
          throw new SunbridgeError(
            "POINT_UNKNOWN",
            `model ${id} has no point ${name}`,
            "Pass a catalogue that defines it",
          );
        const bytes = memberBytes(name, pointTypes[found.point.type].widest(found.point.size));
        return { name, repeat, bytes, groupSf: found.sf === found.point.sf ? undefined : String(found.sf) };
      });
    const items = [
      ...itemsOf(fixed ?? {}),
      ...Object.entries(repeating ?? {}).flatMap(([repeat, points]) => itemsOf(points, repeat)),
    ];
    const ofGroups = new Set(items.map((item) => item.groupSf));
    return { key, id, items, sf: Object.keys(sf?.[key] ?? {}).filter((name) => !ofGroups.has(name)) };
  });
}

/** Adds all of the items to the bin, or none. */
function add(bin: Bin, model: PackedModel, items: Item[]): boolean {
  const held = bin.selection[model.key];
  const newRepeats = new Set(
    items.flatMap(({ repeat }) => (repeat === undefined || held?.repeating[repeat] ? [] : [repeat])),
  );
  const newSf = new Set(
    items.flatMap(({ groupSf }) => (!groupSf || held?.sf.includes(groupSf) ? [] : [groupSf])),
  );
  let bytes = items.reduce((sum, item) => sum + item.bytes, held ? 0 : modelBytes(model));
  for (const repeat of newRepeats) bytes += memberBytes(repeat, 2);
  for (const name of newSf) bytes += sfBytes(name);
  if (bytes > bin.room) return false;

  bin.room -= bytes;
  const selection = (bin.selection[model.key] ??= { fixed: [], repeating: {}, sf: [...model.sf] });
  selection.sf.push(...newSf);
  for (const { name, repeat } of items)
    (repeat === undefined ? selection.fixed : (selection.repeating[repeat] ??= [])).push(name);
  return true;
}

function byRepeat(items: Item[]): Item[][] {
  const groups = new Map<string | undefined, Item[]>();
  for (const item of items) groups.set(item.repeat, [...(groups.get(item.repeat) ?? []), item]);
  return [...groups.values()];
}

/** Keeps the items together if one shadow can hold them; else each repeat; else each point. */
function addToParts(parts: Bin[], model: PackedModel, items: Item[], candidates = parts): void {
  if (candidates.some((part) => add(part, model, items))) return;
  const fresh: Bin = { room: PART_ROOM, selection: {} };
  if (add(fresh, model, items)) {
    parts.push(fresh);
    return;
  }
  if (items.length <= 1)
    throw new SunbridgeError(
      "MODEL_TOO_LARGE",
      `the scale factors of model ${model.key} alone overflow a shadow`,
      "Shorten its definition",
    );
  const repeats = byRepeat(items);
  const pieces = repeats.length > 1 ? repeats : items.map((item) => [item]);
  for (const piece of pieces) addToParts(parts, model, piece, parts.slice(-1));
}

/** Plans for every point at its widest, so that no reading can overflow and a device always packs the same way. */
export function planShadows(document: SunSpecDocument, catalogue: Catalogue = standardCatalogue): ShadowPlan {
  const models = describe(document, catalogue);
  const head: Bin = { room: HEAD_MODELS_BYTES, selection: {} };
  // What telemetry needs from every model comes before the rest of any.
  for (const rank of ["essential", "useful", "other"]) {
    for (const model of models) {
      const rule = headModel(
        model.id,
        model === models[0] ? undefined : document.models[Number(model.key) + 1]?.id,
      );
      if (!rule) continue;
      const rankOf = (name: string): string =>
        rule.essential.test(name) ? "essential" : rule.useful?.test(name) ? "useful" : "other";
      const wanted = new Set(
        model.items.filter(
          ({ name, repeat }) => !(rule.fixedOnly && repeat !== undefined) && rankOf(name) === rank,
        ),
      );
      if (add(head, model, [...wanted])) model.items = model.items.filter((item) => !wanted.has(item));
    }
  }
  const parts: Bin[] = [];
  for (const model of models) {
    if (model.items.length > 0 || !head.selection[model.key]) addToParts(parts, model, model.items);
  }
  return [head.selection, ...parts.map((part) => part.selection)];
}
