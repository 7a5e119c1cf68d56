import type { PointType } from "./point-types.js";

export interface PointDefinition {
  name: string;
  type: PointType;
  /** In registers. */
  size: number;
  /** The name of its scale-factor point, or a constant power of ten. */
  sf?: string | number;
  units?: string;
  writable?: true;
  static?: true;
  /** An enum's names by value, or a bitfield's by bit. */
  symbols?: Record<number, string>;
}

export interface GroupDefinition {
  name: string;
  /** Absent for a group that occurs once; a point's name; or a number, where 0 means "fills the model". */
  count?: string | number;
  points: PointDefinition[];
  groups: GroupDefinition[];
}

/** A model without its `ID` and `L` header. */
export interface ModelDefinition extends GroupDefinition {
  id: number;
}

/** The group that documents call `repeating`. Every other group is flattened into its parent. */
export const repeatingGroup = (model: ModelDefinition): GroupDefinition | undefined =>
  model.groups.find((group) => group.count !== undefined);

export const isEnum = (point: PointDefinition): boolean => point.type.startsWith("enum");
export const isBitfield = (point: PointDefinition): boolean => point.type.startsWith("bitfield");

/** Pads and scale factors have no place in `models`. */
export const isData = (point: PointDefinition): boolean => point.type !== "pad" && point.type !== "sunssf";

/** A point as a document names it. */
export interface FoundPoint {
  point: PointDefinition;
  /** Its scale factor's key in the model's `sf`, or a constant. */
  sf?: string | number;
}

/** Scale-factor points in scope, innermost first: each group with the prefix of its keys in `sf`. */
export type Scopes = [GroupDefinition, string][];

export function scaleFactorKey({ sf }: PointDefinition, scopes: Scopes): string | number | undefined {
  if (typeof sf !== "string") return sf;
  const scope = scopes.find(([group]) => group.points.some(({ name }) => name === sf));
  return `${scope?.[1] ?? ""}${sf}`;
}

function search(name: string, scopes: Scopes, skip?: GroupDefinition): FoundPoint | undefined {
  const [group, prefix] = scopes[0] ?? [];
  const point = group?.points.find((candidate) => candidate.name === name && isData(candidate));
  if (point) return { point, sf: scaleFactorKey(point, scopes) };
  for (const child of group?.groups ?? []) {
    if (child === skip || !name.startsWith(`${child.name}_`)) continue;
    const rest = name.slice(child.name.length + 1);
    const index = child.count === undefined ? "" : /^(0|[1-9]\d*)_/.exec(rest)?.[0];
    if (index === undefined) continue;
    const found = search(rest.slice(index.length), [[child, `${prefix}${child.name}_${index}`], ...scopes]);
    if (found) return found;
  }
  return undefined;
}

/** Looks up a name from `fixed`, or from `repeating[repeat]`. */
export function findPoint(model: ModelDefinition, name: string, repeat?: string): FoundPoint | undefined {
  const repeating = repeatingGroup(model);
  if (repeat === undefined) return search(name, [[model, ""]], repeating);
  return (
    repeating &&
    search(name, [
      [repeating, `${repeat}_`],
      [model, ""],
    ])
  );
}
