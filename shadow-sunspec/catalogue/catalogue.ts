import { packedModels } from "./catalogue.generated.js";
import type { GroupDefinition, ModelDefinition, PointDefinition } from "./definition.js";
import { type PointType, pointTypes } from "./point-types.js";

/** Finds a model's definition by its id. */
export type Catalogue = (id: number) => ModelDefinition | undefined;

/** A point in the generated table. Flags: `w` writable, `s` static. Empty fields at the end are left out. */
export type PackedPoint = [
  name: string,
  typeOrStringSize: PointType | number,
  sf?: string | number,
  units?: string,
  flags?: string,
  symbols?: Record<number, string>,
];
export type PackedGroup = [name: string, count: string | number | null, PackedPoint[], PackedGroup[]];

function unpackPoint([name, kind, sf, units, flags, symbols]: PackedPoint): PointDefinition {
  const type = typeof kind === "number" ? "string" : kind;
  return {
    name,
    type,
    size: pointTypes[type].size ?? Number(kind),
    sf: sf === "" ? undefined : sf,
    units: units || undefined,
    writable: flags?.includes("w") || undefined,
    static: flags?.includes("s") || undefined,
    symbols,
  };
}

const unpackGroup = ([name, count, points, groups]: PackedGroup): GroupDefinition => ({
  name,
  count: count ?? undefined,
  points: points.map(unpackPoint),
  groups: groups.map(unpackGroup),
});

const unpacked = new Map<number, ModelDefinition>();

export const standardModelIds: readonly number[] = Object.keys(packedModels).map(Number);

/** Every official model. Each is unpacked on first use, so a controller pays only for those it meets. */
export const standardCatalogue: Catalogue = (id) => {
  const packed = Object.hasOwn(packedModels, id) ? packedModels[id] : undefined;
  if (packed && !unpacked.has(id))
    unpacked.set(id, { id, ...unpackGroup(JSON.parse(packed) as PackedGroup) });
  return unpacked.get(id);
};

/** The standard catalogue and vendor models, which win where ids clash. */
export function catalogueWith(vendorModels: ModelDefinition[]): Catalogue {
  const byId = new Map(vendorModels.map((model) => [model.id, model]));
  return (id) => byId.get(id) ?? standardCatalogue(id);
}
