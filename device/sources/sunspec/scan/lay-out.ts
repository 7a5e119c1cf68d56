/** From a chain's headers to a layout for each model. */
import type { Catalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import type { GroupDefinition, ModelDefinition } from "../../../../shadow-sunspec/catalogue/definition.js";
import { placePoints, type Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { decodeModel } from "../../../../shadow-sunspec/codec/codec.js";
import { fitModel } from "../../../../shadow-sunspec/codec/fit.js";
import type { Points } from "../../../../shadow-sunspec/document.js";
import { makerWith } from "../../../../telemetry/measure/makers.js";
import type { Priority } from "../../modbus/queue.js";
import type { Fetcher } from "../read/fetcher.js";
import type { RegisterImage } from "../read/image.js";
import { type Counts, wishFor } from "../read/wish.js";
import { type Chain, COMMON_MODEL, type Header } from "./chain.js";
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

function trustedRegisters(id: number, { Mn, Md }: Points = {}): number | undefined {
  return makerWith("trustedRegisters", { make: String(Mn), model: String(Md) })?.trustedRegisters?.[id];
}

export async function layOut(
  { headers }: Chain,
  { fetcher, catalogue, priority, image, earlier }: LayOut,
): Promise<{ models: MappedModel[]; counts: Counts; commons: Points[] }> {
  const definitionOf = (header: Header): ModelDefinition | undefined =>
    isDraftModel(header, headers) ? undefined : catalogue(header.id);
  const sketches = headers.map((header): MappedModel => {
    const definition = definitionOf(header);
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
    if (!definition)
      return catalogue(id) ? { ...sketch, problem: "it is in a draft layout, so it is not decoded" } : sketch;
    const isUnread = sketch.slots.length > 0 && fetcher.lessons.unreadable.has(address);
    if (isUnread && id !== COMMON_MODEL)
      return earlier?.[index] ?? { ...sketch, slots: [], problem: "it cannot be read" };
    const { fixed = {} } = decodeModel(sketch, image.body(sketch)).model;
    if (id === COMMON_MODEL) commons.push(fixed);
    else counts.set(address, fixed as Record<string, number>);
    return {
      ...fitModel(definition, length, image.body(sketch), trustedRegisters(id, commons.at(-1))),
      address,
    };
  });
  return { models, counts, commons };
}
