/** One reading as physical quantities, from which every format is written. */
import type { Derived } from "../../protocol/derived.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type Battery, readBattery } from "./battery.js";
import { readInputs } from "./dc-inputs.js";
import { type Inverter, readInverters } from "./inverter.js";
import { type Meter, readMeter } from "./meter.js";
import { isOverRating } from "./plausible.js";
import { type Pv, readPv } from "./pv.js";
import { readUnit, type Unit } from "./scaled-points.js";
import { orient } from "./signs.js";

export interface Measurements {
  unit: Unit;
  /** Positive is charge. */
  battery?: Battery;
  inverters: Inverter[];
  pv?: Pv;
  meter?: Meter;
  /** The PV power that was left out as far beyond the rating. */
  absurdPvW?: number;
}

/** Signs are settled, and absurd power is gone with the currents beside it. Counters are as the device shows them. */
export function measure(reading: SunSpecDocument & { derived?: Derived; profile?: string }): Measurements {
  const { derived = {}, profile } = reading;
  const unit = readUnit(reading);
  const inputs = readInputs(unit);

  let battery = readBattery(unit, inputs);
  battery &&= orient(battery, derived);
  if (battery && isOverRating("battery", battery) && derived.overRating?.battery === false)
    battery = { ...battery, W: undefined, A: undefined };

  let inverters = readInverters(unit, battery?.W);
  let pv = derived.hasPv === false ? undefined : readPv({ unit, inputs, inverters, battery, profile });
  let absurdPvW: number | undefined;
  if (!derived.overRating?.pv) {
    if (pv && isOverRating("pv", pv)) {
      absurdPvW = pv.W;
      pv = { ...pv, W: undefined, inputs: pv.inputs.map(({ V }) => ({ V })) };
    }
    inverters = inverters.map((inverter) =>
      isOverRating("pv", inverter) ? { ...inverter, W: undefined } : inverter,
    );
  }
  return { unit, battery, inverters, pv, meter: readMeter(unit, derived), absurdPvW };
}
