/** OCPP's meter values, in base units. A malformed value is skipped, and costs the others nothing. */
import { objectOr } from "../../../../common/json.js";
import { compact, isKnown, type Maybe, positive, round, sum } from "../../../../common/numbers.js";
import type { Check } from "../../../../common/well-formed.js";
import { type Measurands, type Phase, PHASES } from "../../../../protocol/charger-head.js";
import { shiftDecimal } from "../../../../shadow-sunspec/values/scale.js";
import { itemsOf, nameOf, numberOf, quoted, timeOf, type Warn } from "./fields.js";
import { singlePhase } from "./single-phase.js";
import * as limits from "../../../../protocol/charger-head.js";

/** All that a charger measured at one time. */
export interface Sample {
  stamp?: number;
  measurands: Measurands;
  importWh?: number;
  exportWh?: number;
}

/** `units` gives the power of ten that takes each to the base unit. */
interface Quantity {
  units: Record<string, number>;
  check: Check<number>;
}

const energy = { units: { wh: 0, kwh: 3 }, check: limits.wattHours };
const power = { units: { w: 0, kw: 3 }, check: limits.watts };
const current = { units: { a: 0, amp: 0 }, check: limits.amps };

/** The most needed first: a charger may take only so many. */
export const MEASURANDS = {
  "Energy.Active.Import.Register": energy,
  "Power.Active.Import": power,
  "Current.Import": current,
  Voltage: { units: { v: 0, volt: 0 }, check: limits.volts },
  SoC: { units: { percent: 0, "%": 0 }, check: limits.percent },
  "Current.Offered": current,
  "Energy.Active.Export.Register": energy,
  "Power.Active.Export": power,
  "Current.Export": current,
  Frequency: { units: { hz: 0, hertz: 0 }, check: limits.hertz },
} satisfies Record<string, Quantity>;
type Measurand = keyof typeof MEASURANDS;

const byName = new Map(Object.keys(MEASURANDS).map((name) => [name.toLowerCase(), name as Measurand]));

/** By measurand and phase. Undefined stands for a malformed one, which must not count as 0 in a sum. */
type Values = Map<string, Maybe>;
const keyOf = (measurand: Measurand, phase = ""): string => `${measurand} ${phase}`;

function inBaseUnit({ units, check }: Quantity, value: unknown, unit: string | undefined): Maybe {
  const number = numberOf(value);
  const exponent = unit === undefined ? 0 : Object.hasOwn(units, unit) ? units[unit] : undefined;
  return isKnown(number) && isKnown(exponent) ? round(check(shiftDecimal(number, exponent)), 3) : undefined;
}

interface Item {
  sampled: Record<string, unknown>;
  measurand?: Measurand;
  phase?: string;
  isInlet: boolean;
}

/** Some write the phase after the measurand. */
function readItem(sampled: Record<string, unknown>): Item {
  const written = nameOf(sampled.measurand) ?? "energy.active.import.register";
  const [name = "", suffix] = written.split(/\.(?=l[123](?:-n)?$)/);
  const phase = (nameOf(sampled.phase) ?? suffix)?.toUpperCase().replace(/-N$/, "");
  return { sampled, measurand: byName.get(name), phase, isInlet: nameOf(sampled.location) === "inlet" };
}

const isFlow = ({ measurand = "" }: { measurand?: string }): boolean => /Import|Export/.test(measurand);

/** Where a flow is metered on both sides, the inlet's meter is another, and may be the whole house's. */
function ofVehicle(all: Item[]): Item[] {
  const flows = all.filter(isFlow);
  const atInlet = new Set(flows.filter(({ isInlet }) => isInlet).map(({ measurand }) => measurand));
  const hasBoth = flows.some(({ isInlet, measurand }) => !isInlet && atInlet.has(measurand));
  return hasBoth ? all.filter((item) => !(item.isInlet && isFlow(item))) : all;
}

function collect(values: Values, { sampled, measurand, phase, isInlet }: Item, warn: Warn): void {
  if (!measurand || nameOf(sampled.format) === "signeddata") return;
  const key = keyOf(measurand, phase);
  // Where both sides are metered, the vehicle's counts. Some repeat the transaction's first value in every sample.
  const yields = isInlet || nameOf(sampled.context) === "transaction.begin";
  if (isKnown(values.get(key)) && yields) return;
  const value = inBaseUnit(MEASURANDS[measurand], sampled.value, nameOf(sampled.unit));
  values.set(key, value ?? values.get(key));
  if (isKnown(value)) return;
  const unit = sampled.unit === undefined ? "" : ` in ${quoted(sampled.unit)}`;
  warn(measurand, `skipped ${measurand}: ${quoted(sampled.value)}${unit} is not a possible value`);
}

function toSample(values: Values): Omit<Sample, "stamp"> {
  const get = (measurand: Measurand, phase?: Phase | "N"): Maybe => values.get(keyOf(measurand, phase));
  const phasesOf = (measurand: Measurand): Maybe[] =>
    PHASES.filter((phase) => values.has(keyOf(measurand, phase))).map((phase) => get(measurand, phase));
  const register = (measurand: Measurand): Maybe => round(get(measurand) ?? sum(phasesOf(measurand)));

  /** An export of 0 says nothing about the import. */
  function net(quantity: "Power.Active" | "Current", phase?: Phase | "N"): Maybe {
    const [inward, outward] = [`${quantity}.Import`, `${quantity}.Export`] as const;
    const exported = values.has(keyOf(outward, phase)) ? get(outward, phase) : 0;
    const imported = values.has(keyOf(inward, phase)) || !exported ? get(inward, phase) : 0;
    return isKnown(imported) && isKnown(exported) ? round(imported - Math.abs(exported), 3) : undefined;
  }

  const phases = PHASES.flatMap((phase) => [
    [`${phase}_V`, get("Voltage", phase)] as const,
    [`${phase}_A`, net("Current", phase)] as const,
    [`${phase}_W`, net("Power.Active", phase)] as const,
  ]);
  const measurands = compact({
    W: net("Power.Active"),
    ...Object.fromEntries(phases),
    offeredA: get("Current.Offered") ?? phasesOf("Current.Offered").find(isKnown),
    Hz: get("Frequency") ?? phasesOf("Frequency").find(isKnown),
    // Chargers that cannot ask the vehicle send 0.
    socPercent: positive(get("SoC")),
  });
  const unphased = { neutralA: net("Current", "N"), amps: net("Current"), volts: get("Voltage") };
  return {
    measurands: { ...measurands, ...singlePhase(measurands, unphased) },
    importWh: register("Energy.Active.Import.Register"),
    exportWh: register("Energy.Active.Export.Register"),
  };
}

/** Oldest first. Entries with one timestamp are one sample. */
export function readSamples(meterValues: unknown, warn: Warn): Sample[] {
  const byTime = new Map<Maybe, Item[]>();
  for (const { timestamp, sampledValue } of itemsOf(meterValues).map(objectOr)) {
    const stamp = timeOf(timestamp);
    const all = byTime.get(stamp) ?? [];
    byTime.set(stamp, all);
    if (!sampledValue) warn("sampledValue", "skipped a meter value that has no sampledValue");
    for (const sampled of itemsOf(sampledValue)) all.push(readItem(objectOr(sampled)));
  }
  return [...byTime]
    .map(([stamp, all]) => {
      const values: Values = new Map();
      for (const item of ofVehicle(all)) collect(values, item, warn);
      return { stamp, ...toSample(values) };
    })
    .sort((a, b) => (a.stamp ?? 0) - (b.stamp ?? 0));
}
