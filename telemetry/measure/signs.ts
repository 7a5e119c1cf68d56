/** SunSpec does not say which way battery and meter power point. These rules do. */
import { directed, times } from "../../common/numbers.js";
import type { BatteryPositive, Derived, MeterPositive, SignRule } from "../../protocol/derived.js";
import { type Battery, CHARGING, DISCHARGING } from "./battery.js";
import { makerWith } from "./makers.js";
import type { Device } from "./scaled-points.js";

export interface Sign<Positive> {
  positive: Positive;
  rule: SignRule;
}

/** The convention that one reading's `ChaSt` implies, if it names a direction and something flows. */
export function shownByChaSt({ chaSt, W, A }: Battery): BatteryPositive | undefined {
  const flow = W || A;
  if (!flow || (chaSt !== CHARGING && chaSt !== DISCHARGING)) return undefined;
  return flow > 0 === (chaSt === CHARGING) ? "charge" : "discharge";
}

export function batterySign(
  battery: Battery,
  derived: Derived,
  shown = shownByChaSt(battery),
): Sign<BatteryPositive> {
  if (derived.batteryPositive)
    return { positive: derived.batteryPositive, rule: derived.batteryRule ?? "setting" };
  const known = makerWith("batteryPositive", battery.device)?.batteryPositive;
  if (known) return { positive: known, rule: "maker" };
  return shown ? { positive: shown, rule: "ChaSt" } : { positive: "discharge", rule: "default" };
}

/** The battery with positive as charge. */
export function orient(battery: Battery, derived: Derived): Battery {
  if (!battery.needsSign) return battery;
  const factor = batterySign(battery, derived).positive === "charge" ? 1 : -1;
  const W = times(battery.W, factor);
  return { ...battery, needsSign: false, W, A: directed(times(battery.A, factor), W) };
}

export function meterSign(device: Device, derived: Derived): Sign<MeterPositive> {
  if (derived.meterPositive) return { positive: derived.meterPositive, rule: "setting" };
  const known = (makerWith("meterPositive", device) ?? makerWith("meterPositive", device.host))
    ?.meterPositive;
  return known ? { positive: known, rule: "maker" } : { positive: "import", rule: "default" };
}
