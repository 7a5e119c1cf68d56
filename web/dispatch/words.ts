/** A dispatch in words, so that nobody has to mind a sign. */
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import type { Cause } from "../../protocol/dispatch/status.js";
import { counted, moment, power } from "../format.js";

export const CAUSE_WORDS: Record<Cause, string> = {
  ended: "it ran to its end",
  requested: "released on request",
  replaced: "replaced by another",
  shutdown: "the agent was stopped",
  restart: "the agent restarted",
  alarm: "the device had an alarm",
  reserve: "the battery reached a reserve",
  local: "the device was in local mode",
  unreadable: "the battery could not be read",
  opposite: "power flowed the opposite way",
  limit: "it was past a limit",
  swapped: "the device was swapped",
  failed: "the device did not take it",
  missed: "its time had passed",
};

export const intent = (watts: number): string =>
  watts === 0 ? "Hold at 0\u00a0W" : `${watts > 0 ? "Charge" : "Discharge"} at ${power(Math.abs(watts))}`;

export const slotWords = ({ W, from, until }: DispatchSlot): string =>
  `${intent(W)} from ${moment(from)} until ${moment(until)}`;

export function scheduleWords([first, ...later]: DispatchSlot[]): string {
  if (!first) return "Release";
  return later.length > 0
    ? `${slotWords(first)}, then ${counted(later.length, "more slot")}`
    : slotWords(first);
}
