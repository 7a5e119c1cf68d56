/** Carries a total over from one source to the next, so that it neither falls nor stands still. */
import { compact, isKnown, type Maybe, round } from "../../common/numbers.js";
import { amount, finite, oneOf, shape, text } from "../../common/well-formed.js";
import { type Counter, COUNTERS, type Reading } from "../../protocol/derived.js";
import { measure } from "../measure/measure.js";
import { integralOf, isFromRelease, isReversed, readCounters, type Shown } from "./counter-sources.js";
import { MS_PER_HOUR } from "./energy.js";
import { type CounterMemory, followCounter, parseDoubt, POLLS } from "./surprises.js";

export interface Total extends CounterMemory {
  /** What `wh` is read from. Release 0.1.0 did not record it. */
  source?: string;
  /** Added to `wh`. It is negative only on trial. */
  offset?: number;
  /** For how many polls a new source has made sense, until it is trusted. */
  trial?: number;
  /** The source has no counter, and `wh` grows by the power. */
  counted?: true;
}

export type TotalsByName = Partial<Record<Counter, Total>>;

/** Longer than any night. A counter that stays away so long is gone, and its total would be stale. */
const LONGEST_BLANK_MS = 24 * MS_PER_HOUR;

export const parseTotal = shape<Total>(
  {
    wh: amount,
    stillMs: amount,
    blankMs: amount,
    doubt: parseDoubt,
    source: text,
    offset: finite,
    trial: amount,
    counted: oneOf(true),
  },
  "wh",
);

export const wholeWh = ({ wh, offset = 0 }: Total): number => Math.max(0, Math.floor(round(wh + offset, 6)));

export const isStale = ({ blankMs = 0 }: Total): boolean => blankMs >= LONGEST_BLANK_MS;

/** The battery's integral as a total. `Memory.energy` keeps it until the battery has a counter. */
export const isIntegral = ({ counted, source }: Total): boolean => !!counted && source === undefined;

function begin({ wh, source, uncounted, released }: Shown, flowedWh: Maybe): Total | undefined {
  if (isKnown(wh)) return { wh, source };
  // Begun at 0, it would leap by a lifetime whenever the battery is late to wake and the inverter's counter serves.
  return uncounted && isKnown(flowedWh) ? { wh: released?.wh ?? 0, source, counted: true } : undefined;
}

/** `flowedWh` is what the power says has flowed since the last poll. */
export function carry(
  total: Total | undefined,
  shown: Shown,
  elapsedMs: number,
  flowedWh: Maybe,
): Total | undefined {
  const { wh, source } = shown;
  if (!total) return begin(shown, flowedWh);
  const { offset = 0, counted, trial } = total;
  const isOther = isKnown(total.source) ? !total.source.startsWith(source) : isKnown(wh ?? shown.released);
  const reached = total.wh + offset + (counted ? (flowedWh ?? 0) : 0);

  if (wh === undefined && (isOther || counted || shown.uncounted)) {
    const blankMs = isKnown(flowedWh) ? undefined : (total.blankMs ?? 0) + elapsedMs;
    return compact<Total>({ wh: reached, source: source || total.source, counted: true, blankMs });
  }
  const followed = followCounter(total, wh, elapsedMs, shown.ratedW);
  if (wh === undefined) return compact({ ...followed, source: total.source, offset: total.offset, trial });
  if (isOther || counted || (trial && followed.doubt))
    return { wh, source, offset: wholeWh({ wh: reached }) - wh, trial: 1 };
  if (trial && trial + 1 < POLLS) return { ...followed, source, offset, trial: trial + 1 };
  // A trusted counter that is ahead knows more of the lifetime than the total did. One that was reset starts
  // afresh, but one that only slips back, as after a power cut, keeps what was carried over.
  const isReset = followed.wh < total.wh / 2;
  return offset > 0 && !isReset ? { ...followed, source, offset } : { ...followed, source };
}

/** Whether `meterReversed` differs between the two, so that each one's import is the other's export. */
export function areOpposed(one: TotalsByName = {}, other: TotalsByName = {}): boolean {
  const [was, now] = [one, other].map((totals) => (totals.import ?? totals.export)?.source);
  return !!was && !!now && isReversed(was) !== isReversed(now);
}

/** Names the meter's totals as `own` does. Those that change places get a source that no counter has. */
export function facing(totals: TotalsByName, own: TotalsByName | undefined): TotalsByName {
  if (!areOpposed(totals, own)) return totals;
  const turned = (total: Total | undefined): Total | undefined =>
    total && { ...total, source: isReversed(total.source ?? "") ? "turned/straight" : "turned/reversed" };
  return compact({ ...totals, import: turned(totals.export), export: turned(totals.import) });
}

/** The totals that an earlier reading stood at, as the memory that it was made from. */
export function totalsIn(reading: Reading): TotalsByName {
  const { derived = {} } = reading;
  const counters = readCounters(measure(reading), derived, reading.profile);
  function recall(name: Counter): Total | undefined {
    const shown = counters[name];
    const { wh, source } = shown;
    const [held, carried] = [derived.held?.[name], derived.carried?.[name]];
    const integral = held === undefined ? integralOf(name, derived) : undefined;
    if (isKnown(integral)) return { wh: integral, counted: true };
    if (isFromRelease(name, shown, reading)) {
      const last = held ?? shown.released?.wh ?? 0;
      if (isKnown(wh)) return { wh, source, offset: Math.max(0, last - wh) };
      return last > 0 ? { wh: last, source, counted: true } : undefined;
    }
    const last = held ?? wh;
    if (last === undefined) return undefined;
    if (carried === "counted") return { wh: last, source, counted: true };
    const offset = Math.min(last, carried ?? 0);
    return { wh: last - offset, source, offset };
  }
  return compact(Object.fromEntries(COUNTERS.map((name) => [name, recall(name)])));
}

/**
 * What a total lacks that began at `firstWh` without knowing of an earlier one. The same counter has counted what
 * flowed in between, so only its offset is missing.
 */
export function shortfall(own: Total, firstWh: number, earlier: Total): number {
  const isSame = !own.counted && !earlier.counted && own.source === earlier.source;
  const missing = isSame ? (earlier.offset ?? 0) - Math.max(0, own.offset ?? 0) : wholeWh(earlier) - firstWh;
  return Math.max(0, missing);
}
