/** Where a reading's totals come from, and what they are once `derived` has had its say. */
import { isKnown, type Maybe, sum, times } from "../../common/numbers.js";
import type { Counter, Derived, Reading } from "../../protocol/derived.js";
import { INVERTER_IDS } from "../measure/inverter.js";
import type { Measurements } from "../measure/measure.js";
import { meterModels } from "../measure/meter.js";
import { counter } from "../measure/plausible.js";
import { withId } from "../measure/scaled-points.js";

export interface Shown {
  /** As the device counts it. */
  wh: Maybe;
  /** Names what it is read from. A counter that shows nothing may give only the start of the name. */
  source: string;
  /** The power that makes it rise, where positive. */
  W?: number;
  ratedW?: number;
  /** It has no counter, and is to be counted from its power even where no total stands yet. */
  uncounted?: boolean;
  /** Set where release 0.1.0 took this total from another counter, with what that one shows. */
  released?: { wh: Maybe };
}

type Measured = Pick<Measurements, "unit" | "battery" | "inverters" | "pv" | "meter">;

export function readCounters(
  { unit, battery, inverters, pv, meter }: Measured,
  { meterIndex = 0, meterReversed }: Derived,
  profile = "",
): Record<Counter, Shown> {
  const among = (...ids: number[]): string =>
    `${profile}/${withId(unit, ...ids)
      .map(({ id }) => id)
      .join()}/`;
  const stored = { source: battery ? among(160, 714) : "", ratedW: battery?.ratedW };

  const acWh = sum(inverters.map(({ main }) => counter(main, main.id === 701 ? "TotWhInj" : "WH")));
  const side = pv?.generationWh === undefined ? "" : pv.generationWh === acWh ? "ac" : "dc";

  const meters = meterModels(unit);
  const stated = meters[meterIndex];
  const isStated = stated?.device === meter?.device;
  const at = isStated ? meterIndex : meters.findIndex(({ device }) => device === meter?.device);
  const metered = (wh: Maybe, point: string, direction: number): Shown => ({
    wh,
    source: meter ? `${profile}/${at} of ${meters.length}/${meterReversed ? "reversed" : "straight"}` : "",
    W: times(meter?.W, meterReversed ? -direction : direction),
    released: meter && stated && !isStated ? { wh: counter(stated, point) } : undefined,
  });

  return {
    charge: { ...stored, wh: battery?.chargeWh, W: battery?.W },
    discharge: { ...stored, wh: battery?.dischargeWh, W: times(battery?.W, -1) },
    generation: {
      wh: pv?.generationWh,
      source: pv ? among(...INVERTER_IDS, 160, 714) + side : "",
      W: pv?.W,
      ratedW: pv?.ratedW,
      uncounted: pv?.uncounted,
      released: pv && (!battery || pv.uncounted) && pv.generationWh !== acWh ? { wh: acWh } : undefined,
    },
    import: metered(meter?.importWh, "TotWhImp", 1),
    export: metered(meter?.exportWh, "TotWhExp", -1),
  };
}

export const isReversed = (source: string): boolean => source.endsWith("/reversed");

/** The agent's own integral, which it gives only while the battery has no counter that it knows of. */
export const integralOf = (name: Counter, { chargeWh, dischargeWh }: Derived = {}): Maybe =>
  name === "charge" ? chargeWh : name === "discharge" ? dischargeWh : undefined;

/** Every agent states its heartbeat. Only a later one than 0.1.0 marks a total that has another source by now. */
export const isFromRelease = (name: Counter, { released }: Shown, reading: Reading): boolean =>
  isKnown(released) && isKnown(reading.heartbeatSeconds) && reading.derived?.carried?.[name] === undefined;

/** A 0.1.0 agent cannot carry a total over to a better counter, so that is left out for as long as it is lower. */
export function totalOf(name: Counter, shown: Shown, reading: Reading): Maybe {
  const held = reading.derived?.held?.[name];
  if (!isFromRelease(name, shown, reading)) return held ?? integralOf(name, reading.derived) ?? shown.wh;
  return (shown.wh ?? 0) >= (held ?? shown.released?.wh ?? 0) ? shown.wh : undefined;
}
