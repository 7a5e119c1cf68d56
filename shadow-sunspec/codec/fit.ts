/** Decides how far a model can be believed, given the length and counts that a device states. */
import { type GroupDefinition, type ModelDefinition, repeatingGroup } from "../catalogue/definition.js";
import { type CountOf, groupSize, type ModelLayout, placePoints, type Slot } from "../catalogue/layout.js";
import { pointTypes, type Registers } from "../catalogue/point-types.js";
import { isScaleFactor } from "../values/scale.js";

/** Repeat sizes that were once published in error, by model id. Devices may have been built to them. */
const PUBLISHED_STRIDES: Record<number, number> = { 803: 28 };

interface Repeats {
  repeats: number;
  stride?: number;
  problem?: string;
}

/** The registers at the start of a model that `fitModel` looks at: its own points, without any group. */
export const leadingSize = (model: ModelDefinition): number =>
  model.points.reduce((sum, point) => sum + point.size, 0);

function fitRepeats(
  id: number,
  group: GroupDefinition,
  room: number,
  size: number,
  stated?: number,
): Repeats {
  const held = size === 0 ? 0 : room / size;
  if (stated === undefined ? Number.isInteger(held) : stated * size === room) return { repeats: held };
  const stride = PUBLISHED_STRIDES[id];
  if (stated !== undefined && stride !== undefined && stated * stride === room)
    return { repeats: stated, stride, problem: `each repeat is ${stride} registers long, not ${size}` };
  if (!Number.isInteger(held) || group.groups.length > 0)
    return {
      repeats: 0,
      problem: `its repeats of ${size} registers do not fit the ${room} left, so none is read`,
    };
  const repeats = Math.min(held, stated ?? held);
  return {
    repeats,
    problem: `it counts ${stated} repeats but its length holds ${held}, so ${repeats} are read`,
  };
}

export function scaleFactorsAreSane(slots: Slot[], leading: Registers): boolean {
  const { decode, notImplemented } = pointTypes.sunssf;
  return slots
    .filter(({ point, offset }) => point.type === "sunssf" && offset < leading.length)
    .map(({ offset }) => decode(leading, offset, 1))
    .every((value) => value === notImplemented || isScaleFactor(value));
}

/**
 * Lays out a model of the stated length. `leading` is its first `leadingSize` registers, or as many as it has.
 * A model that cannot be believed gets no slots; one that can in part gets those; `problem` says why.
 * `trusted` is how many registers of a short model its maker is known to lay out as the definition does.
 */
export function fitModel(
  model: ModelDefinition,
  length: number,
  leading: Registers,
  trusted = 0,
): ModelLayout {
  const { id } = model;
  const statedCount = (name: string): number | undefined => {
    const at = model.points.findIndex((point) => point.name === name);
    const value = leading[leadingSize({ ...model, points: model.points.slice(0, at + 1) }) - 1];
    return value === 0xffff ? undefined : value;
  };
  const countOf: CountOf = (name) => statedCount(name) ?? 0;
  const repeating = repeatingGroup(model);
  const fixedSize = groupSize(model, countOf, repeating);
  const wrongLength = `its length is ${length} where the definition has ${fixedSize}`;

  if (length < fixedSize) {
    // Devices leave out a final pad, and older definitions lack a final text. Anything else is a private layout.
    const all = model.groups.length === 0 ? placePoints(model, 0, countOf) : [];
    const slots = all.filter(({ offset, point }) => offset + point.size <= length);
    const harmless = all
      .slice(slots.length)
      .every(({ point }) => point.type === "pad" || point.type === "string");
    if (harmless && all[slots.length]?.offset === length) return { id, length, slots };
    const known = slots.filter(({ offset, point }) => offset + point.size <= trusted);
    const outcome =
      known.length > 0 ? `only the first ${trusted} registers are read` : "it has some other layout";
    return { id, length, slots: known, problem: `${wrongLength}, so ${outcome}` };
  }

  if (!repeating) {
    const slots = placePoints(model, 0, countOf);
    if (length === fixedSize) return { id, length, slots };
    return scaleFactorsAreSane(slots, leading)
      ? { id, length, slots, problem: `${wrongLength}; the rest is ignored` }
      : { id, length, slots: [], problem: `${wrongLength} and its scale factors are not where they belong` };
  }

  const { count } = repeating;
  const stated = typeof count === "string" ? statedCount(count) : count || undefined;
  const { repeats, stride, problem } = fitRepeats(
    id,
    repeating,
    length - fixedSize,
    groupSize(repeating, countOf),
    stated,
  );
  // Groups after the repeats sit at an unknown address unless the repeats fit exactly.
  const placeable = problem
    ? { ...model, groups: model.groups.slice(0, model.groups.indexOf(repeating) + 1) }
    : model;
  const slots = placePoints(placeable, repeats, countOf, stride);
  return problem && !scaleFactorsAreSane(slots, leading)
    ? { id, length, slots: [], problem: "neither its length nor its scale factors fit the definition" }
    : { id, length, slots, problem };
}
