import type { Severity } from "../../protocol/events.js";

/** A bit that the standard does not define may mean anything, so it wakes nobody. */
export const bitSeverity = (name: string): Severity =>
  /WARNING$|^BIT_|^RESERVED/.test(name) ? "warning" : "alarm";

export function stateSeverity(name: string): Severity {
  if (/FAULT$|FUSE_OPEN|(?<!NO)_FAILURE$/.test(name)) return "alarm";
  return /PROTECTION|OUTSIDE|BUTTON/.test(name) ? "warning" : "info";
}
