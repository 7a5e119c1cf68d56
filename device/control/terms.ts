/** Finds what a command's sender said that it was made for. */
import { member, objectOr } from "../../common/json.js";
import type { CommandTerms } from "../../protocol/commands.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import type { Fetched } from "../cloud/shadow/get.js";

const OPTIONAL = { by: "string", sf: "number", map: "string", until: "number" };

/**
 * The terms are as they stand in `desired`, since rewriting them would make AWS date them anew. Those left over from
 * an earlier command are none. `flaw` names a key that cannot be read, and so cannot be honoured.
 */
export function termsOf(
  { desired, metadata }: Fetched,
  key: string,
  value: RawValue,
  givenAt: number,
): { terms?: CommandTerms; flaw?: string } {
  const found = objectOr(member(desired, "terms", key));
  const datedAt = member(metadata, "desired", "terms", key, "id", "timestamp");
  if (typeof found.id !== "string" || found.value !== value || datedAt !== givenAt) return {};
  const given = Object.entries(OPTIONAL).filter(([name]) => found[name] !== undefined);
  const sound = given.filter(([name, type]) => typeof found[name] === type);
  return {
    terms: { id: found.id, value, ...Object.fromEntries(sound.map(([name]) => [name, found[name]])) },
    flaw: given.find((entry) => !sound.includes(entry))?.[0],
  };
}
