import { isKnown } from "../../common/numbers.js";
import type { Derived, SignRule } from "../../protocol/derived.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { readBattery } from "./battery.js";
import { readInputs } from "./dc-inputs.js";
import { INVERTER_IDS } from "./inverter.js";
import { makerWith } from "./makers.js";
import { measure } from "./measure.js";
import { gridMeter, isBlank, meterModels, readMeter } from "./meter.js";
import { isOverRating } from "./plausible.js";
import type { Pv } from "./pv.js";
import { type Device, readUnit, type Unit, withId } from "./scaled-points.js";
import { batterySign, meterSign } from "./signs.js";

function because(rule: SignRule, setting: "batteryPositive" | "meterPositive", device: Device): string {
  return {
    setting: `by the setting ${setting}`,
    maker: `as is known of ${(makerWith(setting, device) ?? makerWith(setting, device.host))?.name ?? "its maker"}`,
    ChaSt: "as its ChaSt shows",
    default: `by default (if that is wrong, set ${setting})`,
  }[rule];
}

function explainBattery(unit: Unit, derived: Derived, profile?: string): string | undefined {
  const battery = readBattery(unit, readInputs(unit));
  if (!battery || !isKnown(battery.W ?? battery.A)) return undefined;
  if (battery.behindInverter)
    return "Battery: its power is the inverter's AC power, since no model shows PV.";
  if (!battery.needsSign) return "Battery: the direction comes from the inverter's storage inputs.";
  const { positive, rule } = batterySign(battery, derived);
  if (profile && rule === "maker" && !makerWith("batteryPositive", battery.device))
    return "Battery: the direction comes from the profile.";
  return `Battery: positive on the device means ${positive}, ${because(rule, "batteryPositive", battery.device)}.`;
}

function explainMeter(unit: Unit, derived: Derived): string | undefined {
  const meters = meterModels(unit);
  const meter = gridMeter(unit, derived);
  if (!meter && derived.meterIndex)
    return `Meter: there is no meter ${derived.meterIndex}. Correct meterIndex, which counts from 0.`;
  if (!meter?.points) return undefined;
  if (derived.meterRule && !isKnown(readMeter(unit, derived)?.W)) return undefined;
  const { positive, rule } = meterSign(meter.device, derived);
  return [
    derived.meterRule
      ? "Meter: the direction comes from the profile."
      : `Meter: positive on the device means ${positive}, ${because(rule, "meterPositive", meter.device)}.`,
    derived.meterReversed && "Its clamps are reversed, by the setting meterReversed.",
    meters.length > 1 &&
      `Of ${meters.length} meters, number ${meters.indexOf(meter)} (from 0) is used; meterIndex picks another.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Which sign rule applies, as a line each for the battery and the meter where there is one. */
export function explainSigns(document: SunSpecDocument & { derived?: Derived; profile?: string }): string[] {
  const unit = readUnit(document);
  return [explainBattery, explainMeter]
    .map((explain) => explain(unit, document.derived ?? {}, document.profile))
    .filter(isKnown);
}

function whyNoPv(unit: Unit, pv: Pv | undefined): string | undefined {
  if (pv?.mismatch && !isKnown(pv.W))
    return "the inverter has output while its PV inputs have voltage and no power";
  const outputs = withId(unit, ...INVERTER_IDS).map(({ device }) => makerWith("output", device)?.output);
  if (outputs.includes("unknown"))
    return "the inverter model describes a battery inverter, and PV and battery are in vendor models";
  const hasInputs = withId(unit, 160, 714).some(({ points }) => points);
  if (outputs.includes("hybrid") && !hasInputs && !isKnown(pv?.W))
    return "the inverter's output includes a battery, and its PV inputs cannot be read";
  return undefined;
}

/** What is left out because the right value cannot be known, by the code of the agent's warning. */
export function omissions(unit: Unit, derived: Derived, pv: Pv | undefined): Record<string, string> {
  const notes: Record<string, string> = {};
  const reason = derived.hasPv === false ? undefined : whyNoPv(unit, pv);
  if (reason) notes.PV_UNKNOWN = `PV power is left out: ${reason}`;
  const meter = gridMeter(unit, derived);
  if (meter && isBlank(meter))
    notes.METER_BLANK = "The meter is left out: it shows only zeros. Check its link to the inverter";
  if (!meter && derived.meterIndex === undefined && meterModels(unit).length > 0)
    notes.METER_NOT_AT_GRID =
      "The meter is left out: its Opt says that it measures production or consumption. If one is at the grid point, set meterIndex";
  return notes;
}

/** A line for each value that is left out, corrected or in doubt. */
export function explainDoubts(document: SunSpecDocument & { derived?: Derived; profile?: string }): string[] {
  const { unit, battery, pv, absurdPvW } = measure(document);
  // A profile has looked for the battery.
  const mayHideBattery =
    !battery && !document.profile && makerWith("output", pv?.device)?.output === "maybe-hybrid";
  return [
    ...Object.values(omissions(unit, document.derived ?? {}, pv)).map((note) => `${note}.`),
    pv?.mismatch &&
      isKnown(pv.W) &&
      "PV: the power is that of the inputs. The output differs from it, as with a battery that no model shows.",
    pv &&
      mayHideBattery &&
      "PV: this inverter can have a battery, and none is shown. If it has one, the power includes it: set hasPv: false.",
    battery &&
      isOverRating("battery", battery) &&
      `Battery: ${battery.W} W is far beyond its ratings, so the power or the ratings are wrong.`,
    absurdPvW && `PV: ${absurdPvW} W is left out, as far beyond the rating of ${pv?.ratedW} W.`,
  ].filter((line) => typeof line === "string");
}
