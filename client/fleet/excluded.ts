import type { Records } from "../store/records.js";
import { fleetKeys } from "./rows.js";

const thingOf = (path: string): string => path.slice(0, path.indexOf("/"));

/** Copies a site's exclusions beside its things' rows, so that the fleet's totals read no site. */
export async function copyExclusions(
  records: Records,
  excluded: string[],
  before: string[] = [],
): Promise<void> {
  for (const thing of new Set([...excluded, ...before].map(thingOf))) {
    const paths = excluded.filter((path) => thingOf(path) === thing);
    await records.change(fleetKeys.excluded(thing), () =>
      paths.length > 0 ? { thing, type: "excluded" as const, paths } : undefined,
    );
  }
}
