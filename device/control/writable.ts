/** The config's `writable` list: which points may be written, in what range, and how late. */
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { parsePointName } from "../../shadow-sunspec/values/point-name.js";
import type { WritableEntry } from "../config/schema.js";
import type { DeviceMap } from "../sources/source.js";
import type { Command } from "./desired.js";

export type Writable = ReturnType<typeof parsePointName> & WritableEntry;

/** What all the entries that cover a point allow. The range is in real units. */
export type Allowance = Omit<WritableEntry, "point">;

export const readWritable = (entries: (string | WritableEntry)[], catalogue: Catalogue): Writable[] =>
  entries
    .map((entry) => (typeof entry === "string" ? { point: entry } : entry))
    .map((entry) => ({ ...entry, ...parsePointName(entry.point, catalogue) }));

/** Undefined if the point is not listed. Until the device has been read, there is only its name to go by. */
export function allowanceFor(
  writable: Writable[],
  { path: { key, name, repeat } }: Command,
  map: DeviceMap | undefined,
): Allowance | undefined {
  const id = map?.models[Number(key)]?.id;
  const instance = map?.models.slice(0, Number(key)).filter((model) => model.id === id).length;
  const entries = writable.filter(
    (entry) =>
      entry.name === name &&
      (entry.repeat ?? repeat) === repeat &&
      (!map || (entry.id === id && (entry.instance ?? instance) === instance)),
  );
  if (entries.length === 0) return undefined;
  function strictest(limit: keyof Allowance, pick: (...values: number[]) => number): number | undefined {
    const given = entries.flatMap((entry) => entry[limit] ?? []);
    return given.length > 0 ? pick(...given) : undefined;
  }
  return {
    min: strictest("min", Math.max),
    max: strictest("max", Math.min),
    maxAgeSeconds: strictest("maxAgeSeconds", Math.min),
  };
}
