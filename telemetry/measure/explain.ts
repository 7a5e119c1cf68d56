import { isKnown } from "../../common/numbers.js";
import type { Derived, SignRule } from "../../protocol/derived.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { readBattery } from "./battery.js";
import { readInputs } from "./dc-inputs.js";
import { makerWith } from "./makers.js";
import { measure } from "./measure.js";
import { meterModels } from "./meter.js";
import { isOverRating } from "./plausible.js";
import { type Device, readUnit, type Unit } from "./scaled-points.js";
import { batterySign, meterSign } from "./signs.js";

function because(rule: SignRule, setting: "batteryPositive" | "meterPositive", device: Device): string {
  return {
    setting: `by the setting ${setting}`,
    maker: `as is known of ${(makerWith(setting, device) ?? makerWith(setting, device.host))?.name ?? "its maker"}`,
    ChaSt: "as its ChaSt shows",
    default: `by default (if that is wrong, set ${setting})`,
  }[rule];
}

function explainBattery(unit: Unit, derived: Derived): string | undefined {
  const battery = readBattery(unit, readInputs(unit));
  if (!battery || !isKnown(battery.W ?? battery.A)) return undefined;
  if (!battery.needsSign) return "Battery: the direction comes from the inverter's storage inputs.";
  const { positive, rule } = batterySign(battery, derived);
  return `Battery: positive on the device means ${positive}, ${because(rule, "batteryPositive", battery.device)}.`;
}

function explainMeter(unit: Unit, derived: Derived): string | undefined {
  const meters = meterModels(unit);
  const index = derived.meterIndex ?? 0;
  const meter = meters[index];
  if (!meter && index > 0)
    return `Meter: there is no meter ${index}. Correct meterIndex, which counts from 0.`;
  if (!meter?.points) return undefined;
  const { positive, rule } = meterSign(meter.device, derived);
  return [
    `Meter: positive on the device means ${positive}, ${because(rule, "meterPositive", meter.device)}.`,
    derived.meterReversed && "Its clamps are reversed, by the setting meterReversed.",
    meters.length > 1 &&
      `Of ${meters.length} meters, number ${index} (from 0) is used; meterIndex picks another.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Which sign rule applies, as a line each for the battery and the meter where there is one. */
export function explainSigns(document: SunSpecDocument & { derived?: Derived }): string[] {
  const unit = readUnit(document);
  return [explainBattery, explainMeter]
    .map((explain) => explain(unit, document.derived ?? {}))
    .filter(isKnown);
}

/** A line for each power that is far beyond its rating, and what became of it. */
export function explainRatings(document: SunSpecDocument & { derived?: Derived }): string[] {
  const { battery, pv, absurdPvW } = measure(document);
  return [
    battery &&
      isOverRating("battery", battery) &&
      `Battery: ${battery.W} W is far beyond its ratings, so the power or the ratings are wrong.`,
    absurdPvW && `PV: ${absurdPvW} W is left out, as far beyond the rating of ${pv?.ratedW} W.`,
  ].filter((line) => typeof line === "string");
}
