/** A reading as OCF resources. One that lacks a required property is left out, with the reason. */
import {
  compact,
  isKnown,
  type Maybe,
  mean,
  positive,
  round,
  sum,
  times,
  within,
} from "../../common/numbers.js";
import type { Reading } from "../../protocol/derived.js";
import type { Ratings } from "../../protocol/head.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";
import { batteryModels, CHARGING, DISCHARGING } from "../measure/battery.js";
import { type Flow, hasFlow, readFlow, readInputs, withRole } from "../measure/dc-inputs.js";
import type { Inverter } from "../measure/inverter.js";
import { measure, type Measurements } from "../measure/measure.js";
import { breakerStatuses, hasDefect, inverterStatus } from "./status.js";

export const DEFAULT_BATTERY_THRESHOLD = 20;

export type OcfType =
  "oic.r.energy.battery" | "oic.r.circuitbreaker" | "oic.r.inverter" | "oic.r.pvconnectionterminal";

/** A resource's baseline representation. */
export interface OcfRepresentation {
  rt: [OcfType];
  if: string[];
  timestamp: string;
  [property: string]: string | number | boolean | string[];
}

export interface OcfResources {
  /** `href` is `/battery`, or `/breaker/N`, `/inverter/N` or `/pv/N`, from 0 in the device's order. */
  resources: { href: string; rep: OcfRepresentation }[];
  omitted: { href: string; reason: string }[];
}

type Properties = Record<string, string | number | boolean | undefined>;

interface Draft {
  href: string;
  type: OcfType;
  required: Properties;
  optional?: Properties;
}

/** The key of `ratings` that supplies each property which SunSpec may lack. */
export const RATING_KEYS: Record<string, keyof Ratings> = {
  ratedcurrent: "breakerA",
  ratedbreakingcurrent: "breakerBreakingA",
  ratedvoltage: "breakerV",
  ratedpower: "inverterW",
  minvoltmppt: "mpptMinV",
  maxvoltmppt: "mpptMaxV",
  ratedarrayvoltage: "arrayV",
  ratedarraycurrent: "arrayA",
};

const kilo = (watts: Maybe): Maybe => watts && shiftDecimal(watts, -3);

function batteryDrafts({ unit, battery }: Measurements, threshold: number): Draft[] {
  if (!battery) return [];
  const charge = round(battery.soc);
  const chaSt = within(battery.chaSt, 1, 7);
  const flow = battery.W ?? battery.A;
  const direction = isKnown(chaSt) ? Number(chaSt === CHARGING) - Number(chaSt === DISCHARGING) : flow;
  const optional = {
    capacity: sum(batteryModels(unit).map((pack) => positive(pack.number("AHRtg")))),
    ...(isKnown(direction) && { charging: direction > 0, discharging: direction < 0 }),
    lowbattery: isKnown(charge) && charge < threshold,
    batterythreshold: threshold,
    defect: hasDefect(unit),
  };
  return [{ href: "/battery", type: "oic.r.energy.battery", required: { charge }, optional }];
}

/** The inverter's own figures, else its PV inputs or its battery port as one input of the same power. */
function dcInput({ main, device, W }: Inverter, { unit }: Measurements): Flow {
  const own = readFlow(main, "DC", main.number("DCW") || W);
  if (isKnown(own.V) && isKnown(own.A)) return own;
  const all = readInputs(unit).filter(
    ({ block, V, A }) => block.device === device && isKnown(V) && isKnown(A),
  );
  const [first] = [...withRole(all, "pv"), ...withRole(all, "port")];
  if (!first) return own;
  const inputs = withRole(all, first.role).filter(({ block }) => block.id === first.block.id);
  const A = sum(inputs.map((input) => input.A));
  const power = sum(inputs.map((input) => times(input.V, input.A)));
  return { A, V: A ? round(times(power, 1 / A), 2) : mean(inputs.map(({ V }) => V)) };
}

function drafts(measured: Measurements, ratings: Ratings, threshold: number): Draft[] {
  const rated = (...names: string[]): Properties =>
    Object.fromEntries(names.map((name) => [name, RATING_KEYS[name] && ratings[RATING_KEYS[name]]]));
  const breakers = breakerStatuses(measured.unit).map((status, at): Draft => ({
    href: `/breaker/${at}`,
    type: "oic.r.circuitbreaker",
    required: { status, ...rated("ratedcurrent", "ratedbreakingcurrent", "ratedvoltage") },
  }));
  const inverters = measured.inverters.map((inverter, at): Draft => {
    const { V, A } = dcInput(inverter, measured);
    const required = {
      status: inverterStatus(inverter),
      ratedpower: kilo(ratings.inverterW ?? inverter.ratedW),
      ...rated("minvoltmppt", "maxvoltmppt"),
      inputvoltage: V,
      inputcurrent: A,
      outputpower: kilo(inverter.W),
    };
    return { href: `/inverter/${at}`, type: "oic.r.inverter", required };
  });
  const terminals = (measured.pv?.inputs ?? []).flatMap((input, at): Draft[] => {
    const required = {
      ...rated("ratedarrayvoltage", "ratedarraycurrent"),
      arrayvoltage: input.V,
      arraycurrent: input.A,
    };
    return hasFlow(input) ? [{ href: `/pv/${at}`, type: "oic.r.pvconnectionterminal", required }] : [];
  });
  return [...batteryDrafts(measured, threshold), ...breakers, ...inverters, ...terminals];
}

function reasonFor(missing: string[]): string {
  const unread = missing.filter((name) => !RATING_KEYS[name]);
  const keys = missing.map((name) => RATING_KEYS[name]).filter(isKnown);
  return [
    unread.length > 0 && `the device gives nothing for ${unread.join(", ")}`,
    keys.length > 0 && `it needs the ratings ${keys.join(", ")}`,
  ]
    .filter(Boolean)
    .join("; ");
}

/** Give it the whole document: the strings' contactors are not in the head. */
export function toOcf(
  reading: Reading & { ratings?: Ratings },
  { threshold = DEFAULT_BATTERY_THRESHOLD }: { threshold?: number } = {},
): OcfResources {
  const timestamp = new Date(reading.ts).toISOString().replace(/\dZ$/, "Z");
  const result: OcfResources = { resources: [], omitted: [] };
  for (const { href, type, required, optional } of drafts(
    measure(reading),
    reading.ratings ?? {},
    threshold,
  )) {
    const missing = Object.keys(required).filter((name) => required[name] === undefined);
    const access = type === "oic.r.energy.battery" ? "oic.if.rw" : "oic.if.s";
    const rep = { rt: [type], if: [access, "oic.if.baseline"], ...required, ...optional, timestamp };
    if (missing.length > 0) result.omitted.push({ href, reason: reasonFor(missing) });
    else result.resources.push({ href, rep: compact(rep) as OcfRepresentation });
  }
  return result;
}
