/** Finds where a unit's SunSpec map starts. */
import { codeOf, SunbridgeError } from "../../../../common/error.js";
import { MARKER } from "../../../../shadow-sunspec/codec/codec.js";
import { isSilence } from "../../modbus/errors.js";
import { nameOf, type Source } from "../../modbus/source.js";
import type { ModbusUnit } from "../../modbus/unit.js";
import type { Probe } from "../probe.js";

/** The three that the standard allows, and one that Accuenergy uses. */
const BASES = [40000, 0, 50000, 4096];

export const basesFor = ({ base }: Source): number[] => (base === undefined ? BASES : [base]);

export async function hasMarker(probe: Probe, base: number): Promise<boolean> {
  const registers = await probe(base, MARKER.length);
  return MARKER.every((word, at) => registers?.[at] === word);
}

function notFound(source: Source): SunbridgeError {
  const problem = `${nameOf(source)} has no SunSpec marker at address ${basesFor(source).join(", ")}`;
  const fix =
    source.kind === "dump"
      ? "Check that it is a dump of a SunSpec device, or add ?profile= and the profile that it was saved with"
      : "Turn on SunSpec in the device, or correct the unit id (SMA 126, Fronius meters 200 or 240, Kostal 71, " +
        "ABB 247); `sunbridge scan --units` searches. A device without SunSpec needs a profile, and `sunbridge scan` suggests one";
  return new SunbridgeError("SUNSPEC_NOT_FOUND", problem, fix);
}

export class BaseFinder {
  #likeliest?: number;
  #turn = 0;

  constructor(private readonly unit: ModbusUnit) {}

  async find(probe: Probe): Promise<number> {
    const { source } = this.unit;
    const silences = new Map<number, unknown>();
    let answered = false;
    const wasGone = this.unit.isGone;
    const bases = this.#order(wasGone);
    for (const base of bases) {
      try {
        if (await hasMarker(probe, base)) return (this.#likeliest = base);
        answered = true;
      } catch (error) {
        // Some devices ignore an address that they lack. A unit known to be gone costs one time-out a call.
        if (!isSilence(error) || (wasGone && !answered)) throw error;
        silences.set(base, error);
      }
    }
    const [first] = silences.values();
    if (!answered) throw first;
    // The unit is alive, so a silence may have been a lost frame.
    for (const base of silences.keys()) {
      const found = await hasMarker(probe, base).catch((error: unknown) => {
        if (codeOf(error) !== "MODBUS_TIMEOUT" || base === this.#likeliest) throw error;
      });
      if (found) return (this.#likeliest = base);
    }
    throw notFound(source);
  }

  /** Every other call on a unit that is gone starts at a less likely base, in turn. */
  #order(isGone: boolean): number[] {
    const all = basesFor(this.unit.source);
    const bases = [...new Set([this.#likeliest ?? all[0] ?? 0, ...all])];
    if (!isGone || this.#turn++ % 2 === 0) return bases;
    const other = (this.#turn / 2 - 1) % Math.max(1, bases.length - 1);
    return [...bases.splice(1 + other, 1), ...bases];
  }
}
