/** From a model's registers to its points, undoing what the device has encoded otherwise than the standard says. */
import type { Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { type DecodedModel, decodeModel } from "../../../../shadow-sunspec/codec/codec.js";
import { scalePoint } from "../../../../shadow-sunspec/values/scale.js";
import { decodeDraft } from "../scan/draft3.js";
import type { MappedModel } from "../scan/map.js";
import type { RegisterImage } from "./image.js";
import { describeModel, type Lessons } from "./lessons.js";
import { isFloatModel, judgeOrder, putInOrder } from "./word-order.js";

const NOT_IMPLEMENTED = 0x8000;

/** An unsigned value that a signed point cannot hold would read as negative, so it is left out. */
function blankMistyped(slots: Slot[], body: Uint16Array): void {
  for (const { offset } of slots) body[offset] = Math.min(body[offset] ?? 0, NOT_IMPLEMENTED);
}

function valuesOf(twin: MappedModel | undefined, image: RegisterImage): (name: string) => number | undefined {
  if (!twin) return () => undefined;
  const { model, sf } = decodeModel(twin, image.body(twin));
  return (name) => {
    const slot = twin.slots.find((candidate) => candidate.name === name);
    return slot && Number(scalePoint(slot, model.fixed?.[name], sf));
  };
}

export function decodeRead(
  model: MappedModel,
  slots: Slot[],
  image: RegisterImage,
  lessons: Lessons,
): DecodedModel {
  const { id, address, sources, mistyped, twin } = model;
  const isReadable = (source: MappedModel): boolean => !lessons.unreadable.has(source.address);
  if (!isReadable(model)) return { model: { id } };
  if (sources) return decodeDraft(model, slots, sources.filter(isReadable), image);

  const body = mistyped || isFloatModel(id) ? image.body(model).slice() : image.body(model);
  if (mistyped) blankMistyped(mistyped, body);
  if (isFloatModel(id)) {
    const order = judgeOrder(slots, body, valuesOf(twin, image), lessons.wordOrders.get(address));
    lessons.wordOrders.set(address, order);
    const isPartial = putInOrder(slots, body, order);
    if (order === "swapped")
      lessons.notice(`${describeModel(model)} has the words of its floats swapped, so they are swapped back`);
    if (isPartial)
      lessons.notice(`values of ${describeModel(model)} are left out while their word order cannot be told`);
  }
  return decodeModel({ id, slots }, body);
}
