/** The fleet page's filters live in its address, under the API's own names, so a view can be kept or sent on. */
import type { FleetFilter } from "../../protocol/fleet/listing.js";
import { linkTo } from "../route.js";

const NAMES = ["status", "alarm", "finding", "make", "version"] as const satisfies (keyof FleetFilter)[];

/** As typed. The API judges the values. */
export type Filter = Partial<Record<(typeof NAMES)[number], string>>;

const pairsOf = (valueOf: (name: keyof Filter) => string | null | undefined): [string, string][] =>
  NAMES.flatMap((name) => {
    const value = valueOf(name)?.trim();
    return value ? [[name, value] satisfies [string, string]] : [];
  });

export const filterIn = (query: URLSearchParams): Filter =>
  Object.fromEntries(pairsOf((name) => query.get(name)));

export function fleetLink(filter: Filter): string {
  const query = new URLSearchParams(pairsOf((name) => filter[name])).toString();
  return linkTo("fleet") + (query && `?${query}`);
}
