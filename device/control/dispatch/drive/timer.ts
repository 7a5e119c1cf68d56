const LONGEST_SECONDS = 900;
const FEED_SECONDS = 600;
/** The agent's own release comes first. */
const GRACE_SECONDS = 10;

/** What to set the device's timer to with this much of a slot left, and when to feed it if that is too short. */
export function timerFor(leftMs: number): { seconds: number; feedInMs?: number } {
  const seconds = Math.ceil(Math.max(0, leftMs) / 1000) + GRACE_SECONDS;
  return seconds > LONGEST_SECONDS
    ? { seconds: LONGEST_SECONDS, feedInMs: FEED_SECONDS * 1000 }
    : { seconds };
}
