import { compact, isKnown, type Maybe } from "../../../../common/numbers.js";
import type { Measurands } from "../../../../protocol/charger-head.js";
import { isFlowing, phasesInUse } from "../../../../telemetry/measure/charger.js";

/** Above `most` it is a voltage between phases, or DC. */
const MAINS_V = { least: 90, usual: 230, most: 280 };
const USUAL_LIMIT_A = 32;
/** Allows for the power factor, and for power in tenths of a kW. */
const TOLERANCE = 0.15;

/** A current on `N`, or on no phase, is that of L1 if it alone explains the power. */
export function singlePhase(
  known: Measurands,
  unphased: Record<"neutralA" | "amps" | "volts", Maybe>,
): Measurands {
  const { W, L2_V, L3_V, offeredA } = known;
  const [amps, volts] = [unphased.neutralA ?? unphased.amps, known.L1_V ?? unphased.volts];
  if (!isKnown(amps) || !isKnown(W) || phasesInUse(known).length > 0) return {};
  const mains = volts ?? MAINS_V.usual;
  const isMains = mains >= MAINS_V.least && mains <= MAINS_V.most;
  // The sum of three phases explains the power too, but is more than one phase is offered.
  const isTooMuch = Math.abs(amps) > (offeredA || USUAL_LIMIT_A) * (1 + TOLERANCE);
  const mayBeSum =
    Math.max(L2_V ?? 0, L3_V ?? 0) >= MAINS_V.least || (!isKnown(unphased.neutralA) && isTooMuch);
  const gap = Math.abs(mains * amps - W);
  const agrees = !isFlowing(gap) || gap <= TOLERANCE * Math.abs(W);
  return isMains && !mayBeSum && agrees ? compact({ L1_A: amps, L1_V: volts }) : {};
}
