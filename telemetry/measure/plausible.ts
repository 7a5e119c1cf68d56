/** What one reading, with no memory, can say about whether a value is real. */
import { isKnown, type Maybe, positive, round, within } from "../../common/numbers.js";
import type { Rated } from "../../protocol/derived.js";
import { makerWith } from "./makers.js";
import type { Block } from "./scaled-points.js";

const MOST_W = 2e9;
const MOST_WH = 1e13;
const SIGN_BIT = 2 ** 31;
/** From here up, a 32-bit accumulator is more likely a small negative number than a total. */
const LOOKS_NEGATIVE = 0xf000_0000;
/** Arrays are oversized, and batteries give short bursts, so only a multiple of the rating is absurd. */
const RATING_MARGIN: Record<Rated, number> = { pv: 3, battery: 10 };

export const watts = (value: Maybe): Maybe => within(value, -MOST_W, MOST_W);

export const celsius = (value: Maybe): Maybe => within(value, -80, 180);

/** Devices show 0 for what they do not measure, so 0 V beside flowing power is no reading. */
export const measuredVolts = (volts: Maybe, watts: Maybe): Maybe =>
  volts === 0 && watts ? undefined : within(volts, 0, 1e6);

/** Nor is 0 A, unless the power is so small that the current could round to it. */
export function measuredAmps(amps: Maybe, volts: Maybe, watts: Maybe): Maybe {
  const unmeasured = amps === 0 && watts && Math.abs(watts) >= (volts ?? 0);
  return unmeasured ? undefined : within(amps, -1e6, 1e6);
}

/** A gauge may overshoot a little when full. Anything further out is no state of charge. */
export const percent = (value: Maybe): Maybe =>
  isKnown(within(value, 100, 102)) ? 100 : within(value, 0, 100);

export const isOverRating = (der: Rated, { W, ratedW }: { W?: number; ratedW?: number }): boolean =>
  isKnown(W) && isKnown(ratedW) && Math.abs(W) > ratedW * RATING_MARGIN[der];

/** A lifetime counter in whole Wh. 0 means "not accumulated", and some devices show it all night. */
export function counter(block: Block, name: string): Maybe {
  let raw = block.points?.[name];
  if (typeof raw === "number" && raw >= SIGN_BIT && block.definition(name)?.point.type === "acc32") {
    if (raw === SIGN_BIT) return undefined;
    if (makerWith("signedCounters", block.device)) raw = 2 ** 32 - raw;
    else if (raw >= LOOKS_NEGATIVE) return undefined;
  }
  const total = Number(block.scale(name, raw));
  const magnitude = total < 0 && makerWith("signedCounters", block.device) ? -total : total;
  return positive(round(within(magnitude, 0, MOST_WH)));
}
