/** A controller with no clock battery boots into 1970 or 2000. */
const EARLIEST = Date.UTC(2020, 0, 1);
/** Two good clocks differ by less. */
const SKEW_MS = 5000;

/** Whether a controller's time can be right, for something that reached AWS at `receivedAt`. */
export const isPossibleTime = (ts: number, receivedAt: number): boolean =>
  Number.isInteger(ts) && ts >= EARLIEST && ts <= receivedAt + SKEW_MS;
