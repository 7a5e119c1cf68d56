/** Entries that are spooled before AWS's clock has been seen get their true time once it has. */
import type { Cloud } from "../cloud/cloud.js";
import type { Entry } from "./entries.js";

export function unverifiedAt({ clock, timeline }: Cloud, ts: number): Entry["unverified"] {
  if (timeline.verified) return undefined;
  return { boot: clock.boot, monotonic: Math.round(clock.monotonic() - (timeline.now() - ts)) };
}

/** Only what was spooled since this boot can be put right. */
export function withTrueTime({ clock, timeline }: Cloud, entry: Entry): Entry {
  const { unverified, reading, event, ...rest } = entry;
  if (unverified?.boot !== clock.boot) return entry;
  return {
    ...rest,
    reading: reading && { ...reading, ts: timeline.correct(reading.ts, unverified.monotonic) },
    event: event && { ...event, timestamp: timeline.correct(event.timestamp, unverified.monotonic) },
  };
}
