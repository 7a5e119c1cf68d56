/** Which built-in profiles a device that is not SunSpec answers to. It only reads. */
import { codeOf } from "../../common/error.js";
import { Buses } from "../../device/sources/modbus/buses.js";
import { isSilence } from "../../device/sources/modbus/errors.js";
import { parseSource, withProfile } from "../../device/sources/modbus/source.js";
import { fits, identifiable } from "../../device/sources/profile/identify.js";
import type { Profile } from "../../device/sources/profile/schema.js";
import { SEARCH_TIMEOUT_MS } from "../../device/sources/sunspec/scan/search.js";

/** The longest wait of a search, for a family that is known to be slow. */
const SLOW_TIMEOUT_MS = 2000;

export interface Suggestion {
  profile: Profile;
  unit: number;
  source: string;
}

export const describeSuggestion = ({ profile, source }: Suggestion): string =>
  `may be ${profile.description ?? profile.name}; use "${source}"`;

/** A failure that a wrong unit id, or registers that the device lacks, can cause. */
export const isUnanswered = (error: unknown): boolean =>
  isSilence(error) || ["MODBUS_DISCONNECTED", "MODBUS_BUSY"].includes(codeOf(error) ?? "");

function withUnit(address: string, unit: number): string {
  const written = /(?<=[?&])unit=[^&]*/;
  return written.test(address)
    ? address.replace(written, `unit=${unit}`)
    : `${address}${address.includes("?") ? "&" : "?"}unit=${unit}`;
}

/** A search on one line, over one connection for as long as the device keeps it. */
export class ProfileSearch {
  buses = new Buses();
  readonly #profiles = identifiable().filter(({ sunspec }) => !sunspec);
  #hasAnswered = false;

  constructor(private readonly address: string) {}

  /** Those that fit at this id. `onlyUsual` tries only the families that ship with it. */
  async at(unit: number, onlyUsual = false): Promise<Suggestion[]> {
    const found: Suggestion[] = [];
    for (const profile of this.#profiles.filter(({ modbus }) => !onlyUsual || (modbus.unit ?? 1) === unit)) {
      const isDump = parseSource(this.address).kind === "dump";
      const source = withProfile(isDump ? this.address : withUnit(this.address, unit), profile.name);
      if (!(await this.#fits(source, profile))) continue;
      found.push({ profile, unit, source });
      if (profile.certain) break;
    }
    return found;
  }

  /** At the source's own id, and failing that at each family's usual one. */
  async anywhere(): Promise<Suggestion[]> {
    const { unit, kind } = parseSource(this.address);
    const found = await this.at(unit);
    if (found.length > 0 || kind === "dump") return found;
    for (const usual of new Set(this.#profiles.map(({ modbus }) => modbus.unit ?? 1)))
      if (usual !== unit) found.push(...(await this.at(usual, true)));
    return found;
  }

  /** A new bus has no back-off to hold up the next try. */
  async reconnect(): Promise<void> {
    await this.buses.close();
    this.buses = new Buses();
    this.#hasAnswered = false;
  }

  async #fits(source: string, profile: Profile): Promise<boolean> {
    const { modbus } = profile;
    if (modbus.connectDelayMs && !this.#hasAnswered) await this.reconnect();
    const timeoutMs = Math.min(modbus.timeoutMs ?? SEARCH_TIMEOUT_MS, SLOW_TIMEOUT_MS);
    const unit = this.buses.unit(parseSource(source, undefined, { ...modbus, timeoutMs }));
    unit.retriesGateway = false;
    try {
      const isFit = await fits(unit, profile, "poll");
      this.#hasAnswered = true;
      return isFit;
    } catch (error) {
      if (!isUnanswered(error)) throw error;
      if (codeOf(error) === "MODBUS_DISCONNECTED") await this.reconnect();
      return false;
    }
  }
}
