/** What may stand in a head's `desired` beside the commands. docs/reference/shadow-format.md describes each key. */
import type { RawValue } from "../shadow-sunspec/document.js";

/**
 * What a command was made for, at `desired.terms.<commandKey>`. Send it only to a head that says `takesTerms`, and in
 * the same update as its command, with null for each key left out. Terms whose `value` is not the command's, or whose
 * `id` AWS has dated otherwise than the command, are left over from an earlier one and count for nothing.
 */
export interface CommandTerms {
  /** Up to 8 characters. Tells a command from an equal one that was sent in the same second. */
  id: string;
  value: RawValue;
  /** The issuer, in up to 64 characters, as the sender names itself. */
  by?: string;
  /** The scale factor with which `value` was worked out. */
  sf?: number;
  /** The head's `map.id`, which covers the device's make, model and serial number. */
  map?: string;
  /** It is not written after this time (epoch seconds, by AWS's clock). */
  until?: number;
}
