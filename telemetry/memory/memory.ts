/** What the agent remembers about a device between polls, and across restarts. */
import { refuseNewer } from "../../common/newer-format.js";
import { isKnown } from "../../common/numbers.js";
import { each, shape, whole } from "../../common/well-formed.js";
import { COUNTERS, parseDerived, RATED, type Rated } from "../../protocol/derived.js";
import { parseTotal, type TotalsByName } from "./carry.js";
import { type Energy, parseEnergy } from "./energy.js";
import { isConfirmed, type Learned, parseLearned, settled } from "./learned-sign.js";
import { parseTrend, type Trend } from "./soc-trend.js";
import { type Doubt, parseDoubt } from "./surprises.js";

const MEMORY_FORMAT = 1;

/** Plain JSON. */
export interface Memory {
  format: number;
  energy?: Energy;
  learned?: Learned;
  trend?: Trend;
  counters?: TotalsByName;
  overRating?: Partial<Record<Rated, Doubt>>;
}

export const emptyMemory: Memory = Object.freeze({ format: MEMORY_FORMAT });

const parseMembers = shape<Memory>({
  format: whole,
  energy: parseEnergy,
  learned: parseLearned,
  trend: parseTrend,
  counters: each(parseTotal, COUNTERS),
  overRating: each(parseDoubt, RATED),
});

/** Keeps what is well formed; `recoverMemory` restores the rest. Only a newer format is refused. */
export function parseMemory(stored: unknown): Memory {
  const memory = { ...emptyMemory, ...parseMembers(stored) };
  const fix = "Upgrade Sunbridge, or use another stateDir";
  refuseNewer("the saved state", memory.format, MEMORY_FORMAT, { code: "STATE_TOO_NEW", fix });
  return memory;
}

/**
 * Takes back the integral and the sign that the shadow knows. If the memory is `fresh`, it has counted from 0 since the agent started, and
 * the shadow's totals are added; so pass true only once, and only for a shadow from before that start.
 */
export function recoverMemory(memory: Memory, derivedInShadow: unknown, fresh: boolean): Memory {
  const { chargeWh, dischargeWh, batteryPositive, batteryRule } = parseDerived(derivedInShadow) ?? {};
  const recovered = { ...memory };
  if (isKnown(chargeWh ?? dischargeWh)) {
    const combine = (own = 0, theirs = 0): number => (fresh ? own + theirs : Math.max(own, theirs));
    recovered.energy = {
      ...memory.energy,
      chargeWh: combine(memory.energy?.chargeWh, chargeWh),
      dischargeWh: combine(memory.energy?.dischargeWh, dischargeWh),
    };
  }
  if (batteryRule === "ChaSt" && batteryPositive && !isConfirmed(memory.learned))
    recovered.learned = settled(batteryPositive);
  return recovered;
}
