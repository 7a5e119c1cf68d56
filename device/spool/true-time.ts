/** Entries that are spooled before AWS's clock has been seen get their true time once it has. */
import type { Cloud } from "../cloud/cloud.js";
import type { Entry } from "./entries.js";
import type { Spool } from "./spool.js";

export function unverifiedAt({ clock, timeline }: Cloud, ts: number): Entry["unverified"] {
  if (timeline.verified) return undefined;
  return { boot: clock.boot, monotonic: Math.round(clock.monotonic() - (timeline.now() - ts)) };
}

export function correctOnceVerified({ clock, timeline }: Cloud, spool: Spool): void {
  timeline.onVerified((bounds) => spool.correctClock(clock.boot, bounds));
}
