import { largest, type Maybe } from "../../../../common/numbers.js";
import { wattHours } from "../../../../protocol/charger-head.js";
import { type Moment, precedes } from "./charger-clock.js";

/** No vehicle takes this much between two readings. */
export const LEAP_WH = 250_000;
/** A rise of more than this, and 350 kW since the last reading, waits for a second reading. */
const DOUBTFUL = { wh: 50_000, whPerMs: 350 / 3600 };

/** An energy register, and its rise during a session. */
export interface Register {
  /** As the meter shows it. */
  wh?: number;
  at?: number;
  /** Where the session's energy counts from. */
  from?: number;
  /** `from` is only the earliest reading so far. */
  guessed?: boolean;
  /** A reading below `wh`: a glitch, unless the next one rises from it. */
  lower?: number;
  /** A reading far above `wh`: a glitch, unless the next one is as high. */
  higher?: number;
  restartedAt?: number;
  /** What the meter has lost by starting again. */
  carriedWh?: number;
  /** The total, and the session's energy, by transactions that count from 0. */
  tallyWh?: number;
  sessionWh?: number;
}

export const meteredOf = ({ wh, carriedWh = 0 }: Register): Maybe =>
  wh === undefined ? undefined : wh + carriedWh;

/** Neither count falls, and neither exceeds what was delivered, so the larger is the better. */
export const totalOf = (register: Register): Maybe =>
  wattHours(largest([meteredOf(register), register.tallyWh]));

/** A total as the meter would show it. */
export const onMeter = ({ carriedWh = 0 }: Register, total: Maybe): Maybe =>
  total === undefined ? undefined : total - carriedWh;

export const riseOf = ({ wh, from, sessionWh }: Register): Maybe =>
  sessionWh ?? (wh === undefined || from === undefined ? undefined : wattHours(Math.max(0, wh - from)));

/** The total goes on from where it is, with the meter at `wh`. */
function carryOn(register: Register, wh: number): void {
  register.carriedWh = Math.max(0, (totalOf(register) ?? 0) - wh) || undefined;
}

function isDoubtful({ wh: held = 0, at }: Register, wh: number, moment: Moment): boolean {
  return wh - held > DOUBTFUL.wh + DOUBTFUL.whPerMs * Math.max(0, moment.at - (at ?? -Infinity));
}

/** Follows the meter down, or far up, only when two new readings in a row show that it counts on from there. */
export function advance(register: Register, wh: number, moment: Moment): void {
  const { wh: held, from, lower, higher = Infinity } = register;
  if (precedes(moment, register.restartedAt)) return;
  if (held === undefined || wh >= held) {
    register.lower = undefined;
    if (wh >= higher || isDoubtful(register, wh, moment)) {
      register.higher = wh;
      if (held && wh < higher) return;
      // It may be back from a fall, which was then no loss.
      carryOn(register, wh);
    }
    // Some chargers start each transaction at 0, and then send the lifetime register.
    if (from !== undefined && held !== undefined && wh - held > LEAP_WH)
      register.from = Math.min(wh, higher) - Math.max(0, held - from);
  } else if (moment.late || precedes(moment, register.at, -1)) return;
  else if (lower === undefined || wh <= lower) {
    register.lower = wh;
    return;
  } else {
    if (from !== undefined && lower < from) register.from = lower - Math.max(0, held - from);
    carryOn(register, lower);
    register.lower = undefined;
    register.restartedAt = moment.at;
  }
  Object.assign(register, { wh, higher: undefined });
  if (!precedes(moment, register.at)) register.at = moment.at;
}

/** A reading from within the session, which may be its earliest. */
export function countFrom(register: Register, wh: number, moment: Moment): void {
  const isEarlier = register.guessed && precedes(moment, register.at) && wh < Number(register.from);
  if (register.from === undefined || isEarlier) Object.assign(register, { from: wh, guessed: true });
}
