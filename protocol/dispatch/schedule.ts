/** A dispatch as it stands in a head's `desired`. docs/reference/shadow-format.md describes each key. */
import { isObject, member } from "../../common/json.js";
import { MAX_ISSUER } from "../names.js";

/** Its key in `desired`, and its outcome's key in `reported.commands`. */
export const DISPATCH_KEY = "dispatch";
export const MAX_SLOTS = 96;
export const MAX_SLOT_SECONDS = 86_400;
/** A schedule ends within this long of being given. */
export const MAX_AHEAD_SECONDS = 7 * 86_400;
const MAX_ID = 32;
const STEP = /^([1-9]\d{0,5})(?::(-?\d{1,9}))?$/;

/** This power, from then until then (ms, UTC, whole seconds). Positive charges, and 0 holds the battery still. */
export interface DispatchSlot {
  from: number;
  until: number;
  W: number;
}

/** The slots are one string, so that AWS, which merges objects, can only replace a schedule whole. */
export interface DesiredDispatch {
  /** Comes back as the outcome's `value`. */
  id: string;
  /** When the first step begins: epoch seconds, or "now" for when AWS takes the update. */
  from: number | "now";
  /** Steps, apart by spaces: `seconds:watts`, or `seconds` alone for a gap. With none, it is a release. */
  slots: string;
  by?: string | null;
  /** The head's `map.id`. */
  map?: string | null;
}

/** What stands at `desired.dispatch`, be it sound or not. */
export interface DispatchOrder {
  id?: string;
  issuer?: string;
  map?: string;
  /** By AWS's clock, in seconds. */
  givenAt?: number;
  /** In order of time. Empty for a release, and for an order with a flaw. */
  slots: DispatchSlot[];
  flaw?: string;
}

/** `slots` are in order of time, and do not overlap. */
export const stepsOf = (slots: DispatchSlot[]): string =>
  slots
    .flatMap(({ from, until, W }, at) => {
      const gap = from - (slots[at - 1]?.until ?? from);
      return [...(gap > 0 ? [gap / 1000] : []), `${(until - from) / 1000}:${W}`];
    })
    .join(" ");

/** The slots, or what is wrong with them. Times are in seconds. */
export function slotsOf(steps: string, from: number, givenAt: number): DispatchSlot[] | string {
  const slots: DispatchSlot[] = [];
  let time = from;
  for (const [at, step] of steps.trim().split(/ +/).entries()) {
    const [, seconds, watts] = STEP.exec(step) ?? [];
    if (!seconds) return `step ${at + 1} must be seconds:watts, or seconds alone, in whole numbers`;
    const start = time;
    time += Number(seconds);
    if (watts === undefined) continue;
    if (Number(seconds) > MAX_SLOT_SECONDS) return "a slot may last at most 24 hours";
    if (slots.push({ from: start * 1000, until: time * 1000, W: Number(watts) + 0 }) > MAX_SLOTS)
      return `a schedule may have at most ${MAX_SLOTS} slots`;
  }
  if (slots.length === 0) return "it has only gaps; to release, send no steps";
  return time - givenAt > MAX_AHEAD_SECONDS ? "a schedule must end within 7 days" : slots;
}

/** `dates` is `metadata.desired`. A key that AWS has dated otherwise than `slots` is left over from an earlier order. */
export function dispatchIn(desired: unknown, dates: unknown): DispatchOrder | undefined {
  const found = member(desired, DISPATCH_KEY);
  if (found === undefined) return undefined;
  if (!isObject(found)) return { slots: [], flaw: "it must be an object" };
  const dateOf = (key: string): unknown => member(dates, DISPATCH_KEY, key, "timestamp");
  const givenAt = dateOf("slots");
  if (typeof found.slots !== "string" || typeof givenAt !== "number")
    return { slots: [], flaw: "`slots` must be a string" };
  const given = (key: string): unknown => (dateOf(key) === givenAt ? found[key] : undefined);
  const text = (key: string, most: number): string | undefined => {
    const value = given(key);
    return typeof value === "string" ? value.slice(0, most) : undefined;
  };
  const order = { id: text("id", MAX_ID), issuer: text("by", MAX_ISSUER), map: text("map", MAX_ID), givenAt };
  if (found.slots.trim() === "") return { ...order, slots: [] };

  const from = given("from") === "now" ? givenAt : given("from");
  const slots =
    order.id === undefined
      ? "`id` must be a string, sent with `slots`"
      : Number.isSafeInteger(from)
        ? slotsOf(found.slots, Number(from), givenAt)
        : '`from` must be whole epoch seconds or "now", sent with `slots`';
  return typeof slots === "string" ? { ...order, slots: [], flaw: slots } : { ...order, slots };
}
