import type { Maybe } from "../../../../common/numbers.js";
import { type Moment, precedes } from "./charger-clock.js";

/** No vehicle takes this much between two readings. */
const LEAP_WH = 250_000;

/** An energy register, and its rise during a session. */
export interface Register {
  wh?: number;
  at?: number;
  /** Where the session's energy counts from. */
  from?: number;
  /** `from` is only the earliest reading so far. */
  guessed?: boolean;
  /** A reading below `wh`: a glitch, unless the next one rises from it. */
  lower?: number;
  restartedAt?: number;
}

export const riseOf = ({ wh, from }: Register): Maybe =>
  wh === undefined || from === undefined ? undefined : Math.max(0, wh - from);

/** Follows the meter down only when two new readings in a row show that it counts on from there. */
export function advance(register: Register, wh: number, moment: Moment): void {
  const { wh: held, from, lower } = register;
  if (precedes(moment, register.restartedAt)) return;
  if (held === undefined || wh >= held) {
    // Some chargers start each transaction at 0, and then send the lifetime register.
    if (held === 0 && from === 0 && wh > LEAP_WH) register.from = wh;
    register.lower = undefined;
  } else if (moment.late || precedes(moment, register.at, -1)) return;
  else if (lower === undefined || wh <= lower) {
    register.lower = wh;
    return;
  } else {
    if (from !== undefined && lower < from) register.from = lower - (held - from);
    register.lower = undefined;
    register.restartedAt = moment.at;
  }
  register.wh = wh;
  if (!precedes(moment, register.at)) register.at = moment.at;
}

/** A reading from within the session, which may be its earliest. */
export function countFrom(register: Register, wh: number, moment: Moment): void {
  const isEarlier = register.guessed && precedes(moment, register.at) && wh < Number(register.from);
  if (register.from === undefined || isEarlier) Object.assign(register, { from: wh, guessed: true });
}
