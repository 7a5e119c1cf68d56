/** The physics of a house with two PV strings and a battery on one inverter. */
import { ChargeState, clamp, inSteps, type Random } from "./plant.js";

export const INVERTER_WATTS = 8000;
export const BATTERY_WATTS = 3000;
export const BATTERY_WATT_HOURS = 10_000;
const PV_PEAK_WATTS = [4200, 2800];
export const EFFICIENCY = 0.97;

const wave = (seconds: number, period: number): number => Math.sin((seconds * 2 * Math.PI) / period);

/** Of each PV string at this time of day. The sun is up from 6 to 18, behind passing clouds. */
export function stringWatts(seconds: number, random: Random): number[] {
  const sun = Math.sin(((seconds / 3600 - 6) * Math.PI) / 12) * (0.88 + 0.1 * wave(seconds, 170));
  return PV_PEAK_WATTS.map((peak) => Math.max(0, sun * peak * (1 + random() * 0.01)));
}

export const houseWatts = (seconds: number, random: Random): number =>
  Math.round(1100 + 500 * wave(seconds, 310) + random() * 40);

/** A power that is never negative, and the energy that it has added up to. */
export interface Flow {
  watts: number;
  wattHours: number;
}
const flowFrom = (wattHours: number): Flow => ({ watts: 0, wattHours });

export class Home {
  readonly pv = [flowFrom(3_900_000), flowFrom(2_600_000)];
  readonly charging = flowFrom(1_500_000);
  readonly discharging = flowFrom(1_400_000);
  readonly output = flowFrom(6_200_000);
  readonly imported = flowFrom(2_100_000);
  readonly exported = flowFrom(3_300_000);
  dcWatts = 0;
  /** Negative while the grid charges the battery. */
  acWatts = 0;
  /** From 0 to 1. */
  charge: number;
  private seconds: number;

  constructor(
    private readonly random: Random,
    hour: number,
    /** The power to charge with, given what the battery would do by itself. */
    private readonly steer: (seconds: number, ownWatts: number, pvWatts: number) => number,
  ) {
    this.seconds = hour * 3600;
    this.charge = 0.5 + random() * 0.08;
  }

  get chargeState(): number {
    if (this.charging.watts > 0) return ChargeState.charging;
    if (this.discharging.watts > 0) return ChargeState.discharging;
    return this.charge >= 1 ? ChargeState.full : ChargeState.holding;
  }

  advance(seconds: number, leastCharge: number): void {
    inSteps(seconds, (step) => this.step(step, leastCharge));
  }

  private step(seconds: number, leastCharge: number): void {
    this.seconds += seconds;
    const run = (flow: Flow, watts: number): number => {
      flow.watts = Math.max(0, Math.round(watts));
      flow.wattHours += (flow.watts * seconds) / 3600;
      return flow.watts;
    };
    const strings = stringWatts(this.seconds, this.random);
    const pvWatts = this.pv.reduce((total, input, at) => total + run(input, strings[at] ?? 0), 0);
    const loadWatts = houseWatts(this.seconds, this.random);
    // The battery leaves a tenth of the surplus or shortfall to the grid, so that the meter always moves.
    const surplus = clamp(0.9 * (pvWatts - loadWatts / EFFICIENCY), -BATTERY_WATTS, BATTERY_WATTS);
    const wanted = this.steer(seconds, surplus, pvWatts);
    const stored =
      run(this.charging, this.charge < 1 ? wanted : 0) -
      run(this.discharging, this.charge > leastCharge ? -wanted : 0);
    this.charge = clamp(this.charge + (stored * seconds) / 3600 / BATTERY_WATT_HOURS, 0, 1);
    this.dcWatts = pvWatts - stored;
    this.acWatts =
      run(this.output, this.dcWatts * EFFICIENCY) + Math.min(0, Math.round(this.dcWatts / EFFICIENCY));
    const gridWatts = loadWatts - this.acWatts;
    run(this.imported, gridWatts);
    run(this.exported, -gridWatts);
  }
}
