import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import { DISPATCH_EVENTS, type DispatchStatus } from "../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../protocol/events.js";

/** What a battery was asked for, up to `now`, in order of time. `events` may repeat, in any order. */
export function askedSpans(
  events: DeviceEvent[],
  status: DispatchStatus | undefined,
  now: number,
): DispatchSlot[] {
  const spans = new Map<number, DispatchSlot>();
  for (const { name, value, dispatch: { from, until } = {} } of events) {
    if (from === undefined || until === undefined || typeof value !== "number") continue;
    // A start has the planned end, and an end the real one.
    if (name === DISPATCH_EVENTS.end || !spans.has(from)) spans.set(from, { from, until, W: value });
  }
  // The start of a long slot may be older than every event at hand.
  if (status?.slot && !events.some(({ dispatch }) => dispatch?.from && dispatch.id === status.id))
    spans.set(status.slot.from, status.slot);
  return [...spans.values()]
    .sort((a, b) => a.from - b.from)
    .map((span, at, all) => ({ ...span, until: Math.min(span.until, all[at + 1]?.from ?? now, now) }))
    .filter(({ from, until }) => from < until);
}
