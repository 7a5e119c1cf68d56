import {
  type FoundPoint,
  type GroupDefinition,
  type ModelDefinition,
  repeatingGroup,
  scaleFactorKey,
  type Scopes,
} from "./definition.js";

/** Where one point sits in a model's registers and in its document. */
export interface Slot extends FoundPoint {
  /** Its key in `fixed` or in its repeat; for a scale factor, in `sf`. */
  name: string;
  /** Its key in `repeating`; absent in `fixed`. */
  repeat?: string;
  /** From the first register after the model's header. */
  offset: number;
}

/** The points of one model on one device, in address order. No slots means that it is not decoded. */
export interface ModelLayout {
  id: number;
  length: number;
  slots: Slot[];
  /** How it departs from its definition. Nothing should be written to such a model. */
  problem?: string;
}

/** The value of a count point, such as `NPt`. */
export type CountOf = (point: string) => number;

const times = ({ count = 1 }: GroupDefinition, countOf: CountOf): number =>
  typeof count === "string" ? countOf(count) : count;

/** The registers in one occurrence of a group, not counting `skip`. */
export function groupSize(group: GroupDefinition, countOf: CountOf, skip?: GroupDefinition): number {
  let size = group.points.reduce((sum, point) => sum + point.size, 0);
  for (const child of group.groups)
    if (child !== skip) size += times(child, countOf) * groupSize(child, countOf);
  return size;
}

/** Lays a model out with the given repeats. A `stride` shorter than a repeat cuts each one short. */
export function placePoints(
  model: ModelDefinition,
  repeats: number,
  countOf: CountOf,
  stride?: number,
): Slot[] {
  const repeating = repeatingGroup(model);
  const slots: Slot[] = [];
  let offset = 0;

  function place(
    group: GroupDefinition,
    prefix: string,
    above: Scopes,
    repeat?: string,
    end = Infinity,
  ): void {
    const sfPrefix = repeat === undefined ? prefix : `${repeat}_${prefix}`;
    const scopes: Scopes = [[group, sfPrefix], ...above];
    for (const point of group.points) {
      const name = (point.type === "sunssf" ? sfPrefix : prefix) + point.name;
      if (offset + point.size <= end)
        slots.push({ point, name, repeat, offset, sf: scaleFactorKey(point, scopes) });
      offset += point.size;
    }
    for (const child of group.groups) {
      const size = groupSize(child, countOf);
      const occurrences = size === 0 ? 0 : child === repeating ? repeats : times(child, countOf);
      for (let index = 0; index < occurrences; index++) {
        if (child === repeating) {
          const next = offset + (stride ?? size);
          place(child, "", scopes, String(index), next);
          offset = next;
        } else {
          const path = child.count === undefined ? child.name : `${child.name}_${index}`;
          place(child, `${prefix}${path}_`, scopes, repeat, end);
        }
      }
    }
  }

  place(model, "", []);
  return slots;
}
