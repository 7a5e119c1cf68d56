/** What one kind of reading wants from a map. */
import { isBitfield, isEnum } from "../../../../shadow-sunspec/catalogue/definition.js";
import type { ModelLayout, Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import type { ModelSelection } from "../../../../shadow-sunspec/shadows/packing.js";
import { bodyOf, COMMON_MODEL, type Header } from "../scan/chain.js";
import type { MappedModel } from "../scan/map.js";
import type { Need, PlannedRead } from "./plan.js";

export interface Wish {
  needs: Need[];
  /** Read along with the rest, if that costs no request. */
  bonus?: Need;
  /** For each inverter model, its state and the points before it. */
  inverters: { state: Need; measured: Need[] }[];
  /** Kept until the device teaches something. */
  plan?: { version: number; reads: PlannedRead[] };
}

/** The count points of each model, as they read when it was laid out. */
export type Counts = Map<number, Record<string, number>>;

const INVERTERS = [101, 102, 103, 111, 112, 113];

export const headerNeed = (model: Header): Need => ({
  start: model.address,
  end: bodyOf(model),
  model,
  name: "its header",
  expected: [model.id, model.length],
});

function needsOf(model: MappedModel, wanted: Slot[], counts: Record<string, number> = {}): Need[] {
  const needOf = ({ offset, point, name }: Slot): Need => {
    const start = bodyOf(model) + offset;
    return { start, end: start + point.size, model, name };
  };
  const factors = new Map(
    model.slots.filter(({ point }) => point.type === "sunssf").map((slot) => [slot.name, needOf(slot)]),
  );
  const isCount = ({ name, repeat }: Slot): boolean => repeat === undefined && Object.hasOwn(counts, name);
  const points = [...new Set([...wanted, ...model.slots.filter(isCount)])].map((slot): Need => {
    if (slot.point.type === "sunssf") return factors.get(slot.name) ?? needOf(slot);
    const need = needOf(slot);
    if (typeof slot.sf === "string") need.factor = factors.get(slot.sf);
    if (isCount(slot) && slot.point.size === 1) need.expected = [counts[slot.name] ?? 0];
    return need;
  });
  return [headerNeed(model), ...points];
}

/** With each model's points go its header and counts, which show that the map has not moved. */
export function wishFor(
  models: MappedModel[],
  slotsOf: (model: MappedModel) => Slot[],
  counts?: Counts,
): Wish {
  const inverters: Wish["inverters"] = [];
  const asked = new Map<MappedModel, Slot[]>();
  for (const model of models) {
    const slots = slotsOf(model);
    if (!model.sources) asked.set(model, slots);
    else if (slots.length > 0) for (const source of model.sources) asked.set(source, source.slots);
  }
  const needs = [...asked].flatMap(([model, slots]) => {
    const wanted = slots.filter(({ point }) => point.type !== "pad");
    const own = wanted.length > 0 ? needsOf(model, wanted, counts?.get(model.address)) : [];
    const state = INVERTERS.includes(model.id) && own.find(({ name }) => name === "St");
    if (state)
      inverters.push({ state, measured: own.filter((need) => !need.expected && need.end <= state.start) });
    return own;
  });
  return { needs, inverters };
}

/** Points that may come from an earlier read. A value and its scale factor do so together or not at all. */
export function staticSlots({ id, slots }: MappedModel): Set<Slot> {
  if (id === COMMON_MODEL) return new Set(slots);
  const isFixed = ({ point }: Slot): boolean => !!point.static && !point.writable && point.type !== "sunssf";
  const liveFactors = new Set(slots.filter((slot) => !isFixed(slot)).map(({ sf }) => sf));
  const values = slots.filter(
    (slot) => isFixed(slot) && !(typeof slot.sf === "string" && liveFactors.has(slot.sf)),
  );
  const factors = new Set(values.map(({ sf }) => sf));
  return new Set([
    ...values,
    ...slots.filter(({ point, name }) => point.type === "sunssf" && factors.has(name)),
  ]);
}

const isStringState = (id: number, { point, repeat }: Slot): boolean =>
  (isEnum(point) || isBitfield(point)) && id === (repeat === undefined ? 804 : 803);

/** What a routine poll reports of a model: its share of the head, and the states and alarms of strings. */
export const routineSlots = ({ id, slots }: ModelLayout, head?: ModelSelection): Slot[] =>
  slots.filter((slot) => {
    const { point, name, repeat } = slot;
    const names =
      point.type === "sunssf" ? head?.sf : repeat === undefined ? head?.fixed : head?.repeating[repeat];
    return names?.includes(name) || isStringState(id, slot);
  });
