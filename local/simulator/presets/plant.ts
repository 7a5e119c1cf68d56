/** What the presets share. */
import { type DecodedModel, encodeRegisters, toDocument } from "../../../shadow-sunspec/codec/codec.js";
import type { Points } from "../../../shadow-sunspec/document.js";
import type { Steering } from "../dispatch/steering.js";
import { RegisterMap } from "../register-map.js";

export interface PresetOptions {
  /** Default 1. */
  seed?: number;
  /** What positive 802 `W` and `A` mean. Default discharge. */
  batteryPositive?: "charge" | "discharge";
  /** Adds models 702, 704 and 715: a battery gets an inverter, and a hybrid a setpoint for its output. */
  inverter?: boolean;
  /** The time of day at the start, from 0 to 24, where there is PV. Default 11. */
  hour?: number;
  /** For `solar`: how many houses' worth of PV and load there is. Default 1. */
  houses?: number;
  /** For `solar`: what else draws power behind its meter, such as a battery and a charger. */
  otherWatts?: () => number;
}

/** Registers, and the physics that keeps them current. Advancing by 0 only shows the effect of a command. */
export interface Plant {
  map: RegisterMap;
  advance: (seconds: number) => void;
  /** Where it obeys model 704 or 124. */
  steering?: Steering;
}

export const SIMULATED_MAKER = "Sunbridge Simulator";
export const ChargeState = { off: 1, empty: 2, discharging: 3, charging: 4, full: 5, holding: 6 };

export const mapOf = (chain: DecodedModel[]): RegisterMap =>
  new RegisterMap([{ address: 40000, registers: encodeRegisters(toDocument(chain)) }]);

export const commonModel = (Mn: string, Md: string, SN: string): DecodedModel => ({
  model: { id: 1, fixed: { Mn, Md, Opt: "simulated", Vr: "1.0.0", SN, DA: 1 } },
});

export const serialNumber = (seed: number): string => `SIM${String(seed >>> 0).padStart(6, "0")}`;

export const repeated = (count: number, points: (index: number) => Points): Record<string, Points> =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [index, points(index)]));

/** The finest scale factor, from `finest` up, with which `most` fits below `limit`. */
export const factorFor = (most: number, limit: number, finest: number): number =>
  Math.max(finest, Math.ceil(Math.log10(most / limit)));

export const clamp = (value: number, least: number, most: number): number =>
  Math.min(most, Math.max(least, value));

/** Calls `step` about once for each second, but no more than 10,000 times. */
export function inSteps(seconds: number, step: (seconds: number) => void): void {
  const count = clamp(Math.ceil(seconds), 1, 10_000);
  for (let done = 0; done < count; done++) step(seconds / count);
}

/** A number from −1 to 1. */
export type Random = () => number;

/** A linear congruential generator: poor for statistics, ample for noise. */
export function seededRandom(seed: number): Random {
  let state = Math.imul(seed ^ (seed >>> 15), 0x9e3779b1);
  return () => (state = (Math.imul(state, 1664525) + 1013904223) | 0) / 2 ** 31;
}
