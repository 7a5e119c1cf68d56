/** A reading as Sourceful DER telemetry. Positive is into the battery and in from the grid; PV is negative. */
import { compact, isKnown, type Maybe, round, times } from "../../common/numbers.js";
import type { BatteryData, DerData, MeterData, PvData } from "../../protocol/der-data.js";
import type { Counter, Derived, Reading } from "../../protocol/derived.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";
import { readHeadroom } from "../measure/headroom.js";
import { measure, type Measurements } from "../measure/measure.js";
import type { Device } from "../measure/scaled-points.js";
import { bankTemperature, moduleTemperature } from "../measure/temperature.js";
import { readCounters, totalOf } from "../memory/counter-sources.js";

type Values<Der> = Omit<Der, "type" | "timestamp">;
type Total = (name: Counter) => Maybe;

function batteryValues({ unit, battery }: Measurements, derived: Derived, total: Total): Values<BatteryData> {
  const heatsink_C = bankTemperature(unit) ?? derived.moduleC ?? moduleTemperature(unit);
  // Remembered totals alone make no battery: the device may have become something else.
  if (!battery) return { heatsink_C };
  const room = readHeadroom(unit, battery);
  return {
    W: round(battery.W),
    A: battery.A,
    V: battery.V,
    SoC_nom_fract: isKnown(battery.soc) ? shiftDecimal(battery.soc, -2) : undefined,
    heatsink_C,
    total_charge_Wh: total("charge"),
    total_discharge_Wh: total("discharge"),
    SoH_fract: isKnown(room.health) ? shiftDecimal(room.health, -2) : undefined,
    upper_limit_W: round(room.chargeW),
    lower_limit_W: round(times(room.dischargeW, -1)),
    available_charge_Wh: round(room.chargeWh),
    available_discharge_Wh: round(room.dischargeWh),
  };
}

function pvValues({ pv }: Measurements, total: Total): Values<PvData> {
  if (!pv) return {};
  const inputs = pv.inputs.flatMap(({ V, A }, at) => [
    [`mppt${at + 1}_V`, V] as const,
    [`mppt${at + 1}_A`, times(A, -1)] as const,
  ]);
  return {
    W: round(times(pv.W, -1)),
    rated_power_W: round(pv.ratedW),
    ...Object.fromEntries(inputs),
    heatsink_C: pv.heatsinkC,
    total_generation_Wh: total("generation"),
  };
}

function meterValues({ meter }: Measurements, { meterReversed }: Derived, total: Total): Values<MeterData> {
  if (!meter) return {};
  const phases = meter.phases.flatMap((phase, at) =>
    (["V", "A", "W"] as const).map((unit) => [`L${at + 1}_${unit}`, phase[unit]] as const),
  );
  const totals = [total("import"), total("export")];
  if (meterReversed) totals.reverse();
  return {
    W: round(meter.W),
    Hz: meter.Hz,
    ...Object.fromEntries(phases),
    total_import_Wh: totals[0],
    total_export_Wh: totals[1],
  };
}

/** Those of battery, PV and meter of which something is known: `{}` if there is none. */
export function toDerData(reading: Reading): DerData {
  const { ts, readMs, derived = {} } = reading;
  const measured = measure(reading);
  const counters = readCounters(measured, derived);
  const total: Total = (name) => totalOf(name, counters[name], reading);

  function der<Type extends string, Known extends object>(
    type: Type,
    device: Device | undefined,
    values: Known,
  ): (Known & { type: Type; timestamp: number }) | undefined {
    if (!Object.values(values).some(isKnown)) return undefined;
    return compact({
      type,
      make: device?.make,
      timestamp: round(ts),
      read_time_ms: round(readMs),
      ...values,
    });
  }

  const { unit, battery, pv, meter } = measured;
  return compact({
    battery: der("battery", (battery ?? unit[0])?.device, batteryValues(measured, derived, total)),
    pv: der("pv", pv?.device, pvValues(measured, total)),
    meter: der("meter", meter?.device, meterValues(measured, derived, total)),
  });
}
