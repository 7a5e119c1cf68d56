/** How far a value may go, by its point's meaning, the device's ratings and the config's range. */
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import type { DeviceConfig } from "../../config/schema.js";
import type { Reading } from "../../sources/source.js";
import type { Allowance } from "../writable.js";
import { type Meaning, meaningOf } from "./meaning.js";
import { CONFIGURED_WATTS, type Rating, Ratings } from "./ratings.js";

interface Limit {
  min?: number;
  max?: number;
  /** Where it comes from, if that is not plain. */
  source?: string;
  /** Only what is plausible. The config's own `min` or `max` takes its place. */
  isGuess?: boolean;
}

const quadrants = (name: string): string[] => [1, 2, 3, 4].map((quadrant) => `${name}Q${quadrant}`);

export const OUTPUT = ["120.WRtg", "702.WMaxRtg", "121.WMax", "702.WMax", CONFIGURED_WATTS];
export const CHARGE = ["802.WChaRteMax", "120.MaxChaRte", "702.WChaRteMaxRtg", "702.WChaRteMax"];
export const DISCHARGE = [
  "802.WDisChaRteMax",
  "120.MaxDisChaRte",
  "702.WDisChaRteMaxRtg",
  "702.WDisChaRteMax",
];
const APPARENT = ["120.VARtg", "702.VAMaxRtg", "121.VAMax", "702.VAMax"];
const INJECTED = ["702.VarMaxInjRtg", "702.VarMaxInj"];
const ABSORBED = ["702.VarMaxAbsRtg", "702.VarMaxAbs"];
const CAPACITY = ["802.WHRtg", "713.WHRtg", "120.WHRtg"];
const NOMINAL_VOLTS = ["702.VNomRtg", "121.VRef"];
const LEAST_FACTOR = [...quadrants("120.PFRtg"), "702.PFOvrExtRtg", "702.PFUndExtRtg"];
/** With no power rating, a battery is taken to need at least half an hour to fill or empty. */
const MAX_C_RATE = 2;
/** With no rating at all, a maximum may rise to a large household's: it may have been low when first read. */
const HOUSEHOLD_WATTS = 15_000;

const within = (most: number): Limit => ({ min: -most, max: most });
const guess = (limit: Limit): Limit => ({ ...limit, isGuess: true });
const upTo = (rating: Rating | undefined, times = 1): Limit =>
  rating
    ? { ...within(rating.value * times), source: `${times === 1 ? "" : `${times} × `}${rating.name}` }
    : {};

function limitsOf(
  meaning: Meaning,
  { value, held = 0 }: Proposal,
  id: number,
  ratings: Ratings,
  hasPv?: boolean,
): Limit[] {
  const sorted = (names: string[]): Rating[] => ratings.given(names).sort((a, b) => a.value - b.value);
  const lowest = (names: string[]): Rating | undefined => sorted(names)[0];
  const highest = (names: string[]): Rating | undefined => sorted(names).at(-1);
  /** Without a rating of its own, power is no more than the largest figure that the device has shown. */
  function power(own?: Rating): Limit[] {
    if (own) return [upTo(own)];
    const other = highest([...OUTPUT, ...CHARGE, ...DISCHARGE, ...APPARENT]);
    const rated = other ? upTo(other) : upTo(highest(CAPACITY), MAX_C_RATE);
    if (held === 0 || (rated.max === undefined && ratings.unreadable)) return [guess(rated)];
    const usual =
      rated.max === undefined ? { ...within(HOUSEHOLD_WATTS), source: "it has no rating" } : rated;
    return [guess(held > Number(usual.max) ? { ...within(held), source: "the most it has held" } : usual)];
  }
  const vars = (names: string[]): Limit[] =>
    power(lowest(names) ?? highest(quadrants("120.VArRtg")) ?? lowest(APPARENT));
  // A hybrid's output is its PV's as well as its battery's.
  const output = (): Limit[] => power(lowest(hasPv === false ? [...OUTPUT, ...DISCHARGE] : OUTPUT));

  switch (meaning) {
    case "signedWatts":
      return value < 0 ? power(lowest(CHARGE)) : output();
    case "outputWatts":
      return output();
    case "chargeWatts":
      return power(lowest(CHARGE));
    case "dischargeWatts":
      return power(lowest(DISCHARGE));
    case "vendorPower":
      return power();
    case "voltAmps":
      return power(lowest(APPARENT));
    case "chargeVoltAmps":
      return power(lowest(["702.VAChaRteMaxRtg"]));
    case "dischargeVoltAmps":
      return power(lowest(["702.VADisChaRteMaxRtg"]));
    case "signedVars":
      return vars(value < 0 ? ABSORBED : INJECTED);
    case "injectedVars":
      return vars(INJECTED);
    case "absorbedVars":
      return vars(ABSORBED);
    case "vars":
      return vars([]);
    case "amps":
      return [upTo(lowest(["702.AMaxRtg", "120.ARtg"]))];
    case "volts": {
      const [least, most] = [lowest(["702.VMinRtg"]), lowest(["702.VMaxRtg"])];
      const nominal = highest(NOMINAL_VOLTS);
      const plausible = nominal ? { ...upTo(nominal, 1.5), min: undefined } : { max: 1000 };
      return [
        most ? upTo(most) : guess(plausible),
        least ? { min: least.value, source: least.name } : guess({ min: nominal ? nominal.value / 2 : 50 }),
      ];
    }
    case "voltOffset":
      return [guess(within((highest(NOMINAL_VOLTS)?.value ?? 1000) / 5))];
    case "voltShare":
      return [guess({ min: 0, max: 200 })];
    case "hertz":
      return [guess({ min: 40, max: 70 })];
    case "hertzOffset":
      return [guess(within(10))];
    case "ratedPowerFactor": {
      // Its sign is a direction, so the rating is a least size.
      const least = lowest(LEAST_FACTOR.filter((name) => !(Number(lowest([name])?.value) > 1)));
      const size = least && (value < 0 ? { max: -least.value } : { min: least.value });
      return [within(1), { ...size, source: least?.name }];
    }
    case "powerFactor":
      return [within(1)];
    case "share":
    case "powerShare":
      return [within(100)];
    case "angle":
      return [within(360)];
    case "curve":
      return [upTo(lowest([`${id}.NCrv`]))];
    case "control":
      return [upTo(lowest([`${id}.NCtl`]))];
    case "curvePoints":
      return [upTo(lowest([`${id}.NPt`, `${id}.NPts`]))];
    case "unitId":
      return [{ min: 1, max: 247 }];
  }
}

export interface Proposal {
  key: string;
  slot: Slot;
  /** In real units. */
  value: number;
  allowance: Allowance;
  /** If the point is one of the device's own maxima, the most that it has held. */
  held?: number;
}

/** Why the value is out of bounds, if it is. The reading has the point's model and those of `ratingKeys`. */
export function checkLimits(
  proposal: Proposal,
  { map, document }: Reading,
  config: Pick<DeviceConfig, "ratings" | "hasPv">,
): string | undefined {
  const { key, slot, value, allowance } = proposal;
  const id = document.models[key]?.id ?? 0;
  const meaning = meaningOf(id, slot.point);
  const ratings = new Ratings(map, document, key, config.ratings);
  // The points that a curve does not use are left at 0.
  const isBlank = value === 0 && slot.repeat !== undefined;
  const limits = meaning && !isBlank ? limitsOf(meaning, proposal, id, ratings, config.hasPv) : [];

  const units = /^(W|VA|var|A|V|Hz)$|^%|Pct$/i.exec(slot.point.units ?? "")?.[0].replace("Pct", "%");
  const show = (amount: number): string => (units ? `${amount} ${units}` : String(amount));
  for (const { min, max, source, isGuess } of [...limits, { ...allowance, source: "writable" }] as Limit[]) {
    const side = value < (min ?? -Infinity) ? "min" : value > (max ?? Infinity) ? "max" : undefined;
    if (!side || (isGuess && allowance[side] !== undefined)) continue;
    const breach = side === "min" ? `less than ${show(Number(min))}` : `more than ${show(Number(max))}`;
    const fix = isGuess ? `; if that is meant, give it a ${side} in writable` : "";
    return `${show(value)} is ${breach}${source ? ` (${source})` : ""}${fix}`;
  }
  const isBounded =
    allowance[value < 0 ? "min" : "max"] !== undefined || limits.some(({ max }) => max !== undefined);
  return ratings.unreadable && !isBounded && value !== 0
    ? `model ${ratings.unreadable}, which has its rating, cannot be read; give it a min and max in writable`
    : undefined;
}
