/** Looks for SunSpec devices among the unit ids of one line. */
import { codeOf } from "../../../../common/error.js";
import type { Buses } from "../../modbus/buses.js";
import { isSilence } from "../../modbus/errors.js";
import type { Source } from "../../modbus/source.js";
import { probeOf } from "../probe.js";
import { basesFor, hasMarker } from "./base.js";

/** The ids that makers ship with come first. */
const LIKELY_UNITS = [1, 126, 2, 3, 71, 100, 200, 240, 247];
export const ALL_UNITS = [...new Set([...LIKELY_UNITS, ...Array.from({ length: 247 }, (_, at) => at + 1)])];

/** Most ids are silent, so each gets less time than a device that is known to be there. */
export const SEARCH_TIMEOUT_MS = 300;

/** "other" is an answer with no SunSpec marker. "silent" covers a gateway's word that nothing answered. */
export type Answer = "sunspec" | "other" | "silent" | "hung up";

export async function probeUnit(buses: Buses, source: Source): Promise<Answer> {
  const unit = buses.unit({ ...source, timeoutMs: source.timeoutMs ?? SEARCH_TIMEOUT_MS });
  unit.retriesGateway = false;
  let answered = false;
  for (const base of basesFor(source)) {
    try {
      if (await hasMarker(probeOf(unit, "poll"), base)) return "sunspec";
    } catch (error) {
      if (codeOf(error) === "MODBUS_DISCONNECTED") return "hung up";
      if (!isSilence(error) && codeOf(error) !== "MODBUS_BUSY") throw error;
      if (!answered && isSilence(error)) return "silent";
    }
    answered = true;
  }
  return "other";
}
