/** Finds and undoes swapped words in the float models of inverters and meters. KOSTAL has a setting for them. */
import { isBitfield } from "../../../../shadow-sunspec/catalogue/definition.js";
import type { Slot } from "../../../../shadow-sunspec/catalogue/layout.js";

export type WordOrder = "standard" | "swapped";

const FLOAT_MODELS = [111, 112, 113, 211, 212, 213, 214];
const LEAST = 1e-5;
const MOST_BY_UNIT: Record<string, number> = { A: 1e5, V: 1e5, Hz: 500, C: 500, Pct: 200, PF: 200 };
const [MOST_POWER, MOST_ENERGY] = [1e10, 1e13];
/** The high and low words of the usual NaNs. Any other may be half of a number. */
const NANS = [0x7fc0_0000, 0xffc0_0000, 0x7fff_ffff, 0xffff_ffff];
/** One odd value may be a glitch. It takes this many to depart from the standard, or from what was known. */
const PROOF = 2;

export const isFloatModel = (id: number): boolean => FLOAT_MODELS.includes(id);
/** Whether this is the integer model with the same points as a float model. Their phases may differ. */
export const isTwin = (id: number, floatId: number): boolean =>
  Math.floor(id / 10) === Math.floor(floatId / 10) - 1 && isFloatModel(id + 10);

const word = new Uint32Array(1);
const float = new Float32Array(word.buffer);

/** How strongly two words, in this order, look like the point's value. */
function likelihood({ point }: Slot, high: number, low: number, expected?: number): number {
  word[0] = high * 0x10000 + low;
  if (NANS.includes(word[0])) return 1;
  const size = Math.abs(float[0] ?? NaN);
  if (expected && Math.abs(size / Math.abs(expected) - 1) < 0.01) return 1 + PROOF;
  const { units = "" } = point;
  const most = MOST_BY_UNIT[units] ?? (units.endsWith("h") ? MOST_ENERGY : MOST_POWER);
  return Number(size === 0 || (size >= LEAST && size <= most));
}

const floatsIn = (slots: Slot[]): Slot[] => slots.filter(({ point }) => point.type === "float32");

/** `twin` gives a point's value in the device's integer model. With too little to go by, `known` stands. */
export function judgeOrder(
  slots: Slot[],
  body: Uint16Array,
  twin: (name: string) => number | undefined,
  known?: WordOrder,
): WordOrder | undefined {
  let [standard, swapped] = [0, 0];
  for (const slot of floatsIn(slots)) {
    const [first = 0, second = 0] = [body[slot.offset], body[slot.offset + 1]];
    const expected = twin(slot.name);
    const lead = likelihood(slot, first, second, expected) - likelihood(slot, second, first, expected);
    if (lead > 0) standard += lead;
    else swapped -= lead;
  }
  if (swapped >= PROOF && swapped > standard * 2) return "swapped";
  if (standard >= (known ? PROOF : 1) && standard > swapped * 2) return "standard";
  return known;
}

/** Puts `body` in the standard's order, and gives whether any value had to be left out. */
export function putInOrder(slots: Slot[], body: Uint16Array, order: WordOrder | undefined): boolean {
  if (order === "standard") return false;
  let isPartial = false;
  for (const { point, offset } of slots) {
    if (point.size !== 2 || body[offset] === body[offset + 1]) continue;
    if (point.type === "float32" && order) body.subarray(offset, offset + 2).reverse();
    // Nothing tells whether alarms are swapped along with the floats.
    else if (point.type === "float32" || (order && isBitfield(point))) {
      body.fill(0xffff, offset, offset + 2);
      isPartial = true;
    }
  }
  return isPartial;
}
