import { compact } from "../common/numbers.js";
import { between, each, flag, oneOf, shape, whole } from "../common/well-formed.js";
import type { SunSpecDocument } from "../shadow-sunspec/document.js";

export type BatteryPositive = "charge" | "discharge";
export type MeterPositive = "import" | "export";

/** Where a sign came from, strongest first. */
export type SignRule = "setting" | "maker" | "ChaSt" | "default";

/** The keys of a device's config that decide how its readings are understood. */
export interface SignSettings {
  /** What the device means by positive battery power and current. */
  batteryPositive?: BatteryPositive;
  /** Where `batteryPositive` came from. Without it, a setting. */
  batteryRule?: SignRule;
  /** What the meter means by positive power. Its counters are left as they are. */
  meterPositive?: MeterPositive;
  /** Set where `meterPositive` is the source's own, and no setting. */
  meterRule?: "maker";
  /** The current clamps face the wrong way: power is negated and the counters are swapped. */
  meterReversed?: boolean;
  /** Which of the unit's meters is at the grid point, from 0. */
  meterIndex?: number;
  /** False for an inverter whose output is not known to be PV, such as one whose battery is another unit. */
  hasPv?: boolean;
}

/** A device's lifetime counters, as the device names them: before a reversed clamp swaps two. */
export const COUNTERS = ["charge", "discharge", "generation", "import", "export"] as const;
export type Counter = (typeof COUNTERS)[number];

/** The powers that a rating bounds. */
export const RATED = ["battery", "pv"] as const;
export type Rated = (typeof RATED)[number];

/** The head's `derived`: what needs memory or spans shadows. */
export interface Derived extends SignSettings {
  /** Integrated by the agent, for a battery without counters. */
  chargeWh?: number;
  dischargeWh?: number;
  /** The temperature of the modules, where 803 gives none. */
  moduleC?: number;
  /** Each total (Wh) that is not what its counter shows: the last good one, or one carried over from another source. */
  held?: Partial<Record<Counter, number>>;
  /** How a total that has had another source is made: this many Wh above its counter, or counted by the agent. */
  carried?: Partial<Record<Counter, number | "counted">>;
  /** Whether power far beyond the rating is believed. Unless this says, a battery's is and PV's is not. */
  overRating?: Partial<Record<Rated, boolean>>;
}

/** What the mappings take. A head is one. */
export interface Reading extends SunSpecDocument {
  ts: number;
  readMs?: number;
  derived?: Derived;
  heartbeatSeconds?: number;
  profile?: string;
}

/** The `derived` of a one-off reading: the settings, and nothing that needs memory. */
export const derivedFromSettings = (settings: SignSettings): Derived =>
  compact({
    batteryPositive: settings.batteryPositive,
    batteryRule: settings.batteryRule,
    meterPositive: settings.meterPositive,
    meterRule: settings.meterRule,
    meterReversed: settings.meterReversed || undefined,
    meterIndex: settings.meterIndex,
    hasPv: settings.hasPv === false ? false : undefined,
  });

/** The well-formed members of a shadow's `derived`. */
export const parseDerived = shape<Derived>({
  chargeWh: whole,
  dischargeWh: whole,
  batteryPositive: oneOf("charge", "discharge"),
  batteryRule: oneOf("setting", "maker", "ChaSt", "default"),
  meterPositive: oneOf("import", "export"),
  meterRule: oneOf("maker"),
  meterReversed: oneOf(true),
  meterIndex: whole,
  hasPv: oneOf(false),
  moduleC: between(-273, 1000),
  held: each(whole, COUNTERS),
  carried: each((value) => whole(value) ?? oneOf("counted")(value), COUNTERS),
  overRating: each(flag, RATED),
});
