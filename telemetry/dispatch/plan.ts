/** From the slots that a sender wants to slots with times. */
import { UsageError } from "../../common/error.js";
import { isObject, member, objectOr } from "../../common/json.js";
import { quoted } from "../../common/text.js";
import type { WantedSlot } from "../../protocol/api.js";
import {
  type DispatchSlot,
  MAX_AHEAD_SECONDS,
  MAX_SLOT_SECONDS,
  MAX_SLOTS,
} from "../../protocol/dispatch/schedule.js";

const MAX_WATTS = 999_999_999;
/** In 2001. A smaller time is most likely in seconds. */
const EARLIEST = 1e12;
const SLOT_KEYS = ["watts", "seconds", "at"];

const bad = (problem: string, fix: string): UsageError => new UsageError("BAD_DISPATCH", problem, fix);

const isWhole = (value: unknown, least: number, most: number): value is number =>
  Number.isInteger(value) && Number(value) >= least && Number(value) <= most;

/** A misspelt `at` would start it now. */
function checkKeys(object: unknown, name: string, known: string[]): void {
  const stray = Object.keys(objectOr(object)).find((key) => !known.includes(key));
  if (stray !== undefined) throw bad(`${name} has the key ${quoted(stray)}`, `Use only ${known.join(", ")}`);
}

function checkSlot(slot: unknown, name: string): WantedSlot {
  if (!isObject(slot)) throw bad(`${name} is not an object`, "Give { watts, seconds, at? }");
  checkKeys(slot, name, SLOT_KEYS);
  const { watts, seconds } = slot;
  const at = slot.at instanceof Date ? slot.at.getTime() : slot.at;
  if (!isWhole(watts, -MAX_WATTS, MAX_WATTS))
    throw bad(`${name} has no valid power`, "Give whole watts, of up to 9 digits: positive charges");
  if (!isWhole(seconds, 1, MAX_SLOT_SECONDS))
    throw bad(`${name} has no valid length`, "Give whole seconds, from 1 s to 24 hours");
  if (at === undefined) return { watts: watts + 0, seconds };
  if (typeof at === "number" && at >= EARLIEST) return { watts: watts + 0, seconds, at };
  throw bad(`${name} has no valid start`, "Give epoch milliseconds, or leave it out");
}

/** Checks all that needs no clock, in one slot or in `{ slots }`. */
export function wantedIn(request: unknown): WantedSlot[] {
  const slots = member(request, "slots");
  if (slots === undefined) return [checkSlot(request, "the dispatch")];
  if (SLOT_KEYS.some((key) => member(request, key) !== undefined))
    throw bad("the dispatch has both slots and a slot of its own", "Give one or the other");
  checkKeys(request, "the schedule", ["slots"]);
  if (Array.isArray(slots) && slots.length >= 1 && slots.length <= MAX_SLOTS)
    return Array.from(slots, (slot, at) => checkSlot(slot, `slot ${at + 1}`));
  const count = Array.isArray(slots) ? slots.length : "no list of";
  throw bad(`the schedule has ${count} slots`, `Give 1 to ${MAX_SLOTS}`);
}

/** In order of time, and only what is left of them at `now`, which is in whole seconds. */
export function plan(wanted: WantedSlot[], now: number): DispatchSlot[] {
  let end = now * 1000;
  const timed = wanted
    .map(({ watts, seconds, at = end }, index) => {
      const from = Math.floor(at / 1000) * 1000;
      end = from + seconds * 1000;
      return { from, until: end, W: watts, number: index + 1 };
    })
    .sort((a, b) => a.from - b.from);
  for (const [at, { from, until, number }] of timed.entries()) {
    const before = timed[at - 1];
    if (before && before.until > from)
      throw bad(`slot ${number} begins before slot ${before.number} ends`, "Move or shorten one of them");
    if (until > (now + MAX_AHEAD_SECONDS) * 1000)
      throw bad(`slot ${number} ends more than 7 days from now`, "Send it nearer the time");
  }
  return timed
    .map(({ from, until, W }) => ({ from: Math.max(from, now * 1000), until, W }))
    .filter(({ from, until }) => until > from);
}
