/** From a chain's headers to a layout for each model. */
import type { Catalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import type { GroupDefinition, ModelDefinition } from "../../../../shadow-sunspec/catalogue/definition.js";
import { placePoints, type Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { decodeModel } from "../../../../shadow-sunspec/codec/codec.js";
import { fitModel } from "../../../../shadow-sunspec/codec/fit.js";
import type { Points } from "../../../../shadow-sunspec/document.js";
import { type Maker, makerWith } from "../../../../telemetry/measure/makers.js";
import type { Priority } from "../../modbus/queue.js";
import type { Fetcher } from "../read/fetcher.js";
import type { RegisterImage } from "../read/image.js";
import { type Counts, wishFor } from "../read/wish.js";
import { isFloatModel, isTwin } from "../read/word-order.js";
import { type Chain, COMMON_MODEL, type Header } from "./chain.js";
import { draftSlots, presentDrafts } from "./draft3.js";
import { isDraftModel, type MappedModel } from "./map.js";

export interface LayOut {
  fetcher: Fetcher;
  catalogue: Catalogue;
  priority: Priority;
  image: RegisterImage;
  /** The same chain's earlier layouts, which stand for models that cannot be read just now. */
  earlier?: MappedModel[];
}

const countNames = ({ count, groups }: GroupDefinition): string[] => [
  ...(typeof count === "string" ? [count] : []),
  ...groups.flatMap(countNames),
];

/** What must be read of a model before it can be laid out: its counts, and scale factors to check an odd length by. */
function telltales(definition: ModelDefinition, length: number): Slot[] {
  const { slots, problem } = fitModel(definition, length, []);
  if (definition.id === COMMON_MODEL) return slots;
  const counts = countNames(definition);
  if (counts.length === 0 && (!problem || slots.length === 0)) return [];
  return placePoints({ ...definition, groups: [] }, 0, () => 0).filter(
    ({ point, offset }) =>
      offset + point.size <= length && (point.type === "sunssf" || counts.includes(point.name)),
  );
}

function traitOf<Trait extends keyof Maker>(trait: Trait, { Mn, Md }: Points = {}): Maker[Trait] | undefined {
  return makerWith(trait, { make: String(Mn), model: String(Md) })?.[trait];
}

function withTwin(model: MappedModel, at: number, models: MappedModel[]): MappedModel {
  if (!isFloatModel(model.id)) return model;
  const start = models.findLastIndex(({ id }, index) => id === COMMON_MODEL && index < at);
  const next = models.slice(start + 1).find(({ id }) => id === COMMON_MODEL || isTwin(id, model.id));
  return next && next.id !== COMMON_MODEL ? { ...model, twin: next } : model;
}

export async function layOut(
  { headers }: Chain,
  { fetcher, catalogue, priority, image, earlier }: LayOut,
): Promise<{ models: MappedModel[]; counts: Counts; commons: Points[] }> {
  const isDraft = (header: Header): boolean => isDraftModel(header, headers);
  const definitionOf = (header: Header): ModelDefinition | undefined =>
    isDraft(header) || header.isHidden ? undefined : catalogue(header.id);
  const sketches = headers.map((header): MappedModel => {
    const definition = definitionOf(header);
    if (header.isHidden)
      return { ...header, slots: [], problem: "the device refuses its length and its points" };
    if (isDraft(header)) return { ...header, slots: draftSlots(header) };
    return { ...header, slots: definition ? telltales(definition, header.length) : [] };
  });
  await fetcher.fetch(
    wishFor(sketches, ({ slots }) => slots),
    image,
    priority,
  );

  const counts: Counts = new Map();
  const commons: Points[] = [];
  const models = sketches.map((sketch, index): MappedModel => {
    const { id, address, length } = sketch;
    const definition = definitionOf(sketch);
    if (!definition) return sketch;
    const isUnread = sketch.slots.length > 0 && fetcher.lessons.unreadable.has(address);
    if (isUnread && id !== COMMON_MODEL)
      return earlier?.[index] ?? { ...sketch, slots: [], problem: "it cannot be read" };
    const { fixed = {} } = decodeModel(sketch, image.body(sketch)).model;
    if (id === COMMON_MODEL) commons.push(fixed);
    else counts.set(address, fixed as Record<string, number>);
    const common = commons.at(-1);
    const layout = fitModel(
      definition,
      length,
      image.body(sketch),
      traitOf("trustedRegisters", common)?.[id],
    );
    const names = traitOf("unsignedPoints", common);
    const mistyped = names ? layout.slots.filter(({ name }) => names.test(`${id}.${name}`)) : [];
    return { ...layout, address, ...(mistyped.length > 0 && { mistyped }) };
  });
  return { models: presentDrafts(models.map(withTwin), isDraft, image), counts, commons };
}
