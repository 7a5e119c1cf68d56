/** Some chargers count each transaction from 0, with or without a lifetime register beside it. */
import { largest, type Maybe } from "../../../../common/numbers.js";
import { type Moment, precedes } from "./charger-clock.js";
import type { ConnectorState } from "./connector-state.js";
import { LEAP_WH, meteredOf, onMeter, type Register, totalOf } from "./register.js";
import type { Transaction } from "./transactions.js";

const RETURN_WH = 25_000;
/** Rounding between `meterStart` or `meterStop` and a register stays below this. */
export const SAME_METER_WH = 100;

/** The total when a transaction began. A meter that has been read since holds that transaction's energy already. */
export function totalAt(register: Register, moment: Moment): number {
  const isNewer = moment.late && precedes(moment, register.at);
  return largest([isNewer ? undefined : meteredOf(register), register.tallyWh]) ?? 0;
}

/** Judges a transaction by its first reading. */
function judge(state: ConnectorState, transaction: Transaction, wh: number, isRunning: boolean): void {
  const register = state.importWh;
  const { startWh, baseWh, stopped } = transaction;
  const before = startWh || (onMeter(register, baseWh ?? totalOf(register)) ?? 0);
  // Without a `meterStart` of 0 to go by, a small fall is more likely to be rounding.
  const hasFallen = wh < (startWh === 0 ? before : before / 2);
  const isHabit = state.countsFromZero === true || (state.countsFromZero && stopped);
  const isZero = wh <= LEAP_WH && (hasFallen || (startWh === 0 && (before <= 0 || isHabit)));
  transaction.counts = isZero ? "zero" : "lifetime";
  if (isZero) {
    if (hasFallen && startWh === 0 && !isHabit) state.countsFromZero = stopped ? "atStop" : true;
    transaction.baseWh ??= (totalOf(register) ?? wh) - wh;
    transaction.priorWh =
      register.sessionWh ?? (startWh ? Math.max(0, startWh - (register.from ?? startWh)) : 0);
  } else if (isRunning && register.sessionWh !== undefined)
    Object.assign(register, { from: before - register.sessionWh, sessionWh: undefined });
}

/** `meterStop` − `meterStart`, unless the transaction's own readings show that one of them is a placeholder. */
export function deliveredWh(transaction: Transaction, stopWh: Maybe): Maybe {
  const { startWh, baseWh, counts, lastWh = 0 } = transaction;
  if (startWh === undefined || stopWh === undefined || stopWh < startWh) return undefined;
  if (startWh === 0 && stopWh > LEAP_WH) return undefined;
  // Beside samples of the lifetime register, such a `meterStop` may be either the lifetime or the transaction's own.
  if (startWh === 0 && counts === "lifetime")
    return stopWh > 0 && stopWh < Number(baseWh) ? stopWh : undefined;
  return stopWh + SAME_METER_WH < lastWh ? undefined : stopWh - startWh;
}

/** Counts a transaction's reading, unless it is one of the lifetime register. Returns whether it did. */
export function tally(state: ConnectorState, transaction: Transaction, wh: Maybe): boolean {
  const register = state.importWh;
  const isRunning = state.session?.transaction === transaction.id;
  if (wh && !transaction.stopped) transaction.lastWh = wh;
  if (wh && !transaction.counts) judge(state, transaction, wh, isRunning);
  const { counts, startWh, baseWh = 0, priorWh = 0 } = transaction;
  if (wh === undefined || counts !== "zero") return false;
  const { tallyWh = baseWh, sessionWh = 0 } = register;
  const step = baseWh + wh - Math.max(baseWh, tallyWh);
  // A step up to `meterStart` or beyond is a return to the lifetime register.
  const own = startWh && wh >= startWh && (transaction.returned || step > RETURN_WH) ? wh - startWh : wh;
  if (own !== wh) transaction.returned = true;
  if (own === wh && step > LEAP_WH) return false;
  Object.assign(register, { tallyWh: Math.max(tallyWh, baseWh + own), lower: undefined });
  if (isRunning) register.sessionWh = Math.max(sessionWh, priorWh + own);
  return own === wh;
}
