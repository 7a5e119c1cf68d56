/** Lithium iron phosphate cells. */
import { clamp, type Random } from "./plant.js";

/** Volts at rest, for each tenth of charge: a long plateau with a knee at either end. */
const RESTING_VOLTS = [2.8, 3.18, 3.24, 3.27, 3.285, 3.295, 3.305, 3.32, 3.33, 3.345, 3.5];
/** A cell sags by this many volts at a current that would empty it in an hour. */
const SAG_VOLTS_PER_C = 0.1;

export function restingVolts(charge: number): number {
  const position = clamp(charge, 0, 1) * 10;
  const below = Math.min(9, Math.floor(position));
  const [from = 0, to = 0] = [RESTING_VOLTS[below], RESTING_VOLTS[below + 1]];
  return from + (to - from) * (position - below);
}

/** What all the cells of a string have in common at one moment. */
export interface Conditions {
  charge: number;
  /** Current over capacity; positive is discharge. */
  cRate: number;
  celsius: number;
  /** From −1 to 1, over hours. */
  drift: number;
}

export class Cell {
  /** As measured: in whole millivolts and tenths of a degree. */
  volts = 0;
  celsius = 0;
  balancing = false;
  private offsetVolts: number;
  private offsetCelsius: number;
  private sag: number;
  private readonly chargeDrift: number;
  private noiseVolts = 0;
  private noiseCelsius = 0;

  constructor(
    private readonly random: Random,
    moduleCelsius: number,
  ) {
    this.offsetVolts = random() * 0.006;
    this.offsetCelsius = moduleCelsius + random() * 0.6;
    this.sag = SAG_VOLTS_PER_C * (1 + random() * 0.1);
    this.chargeDrift = random() * 0.015;
  }

  /** Low, hot, and sagging more than its neighbours. */
  weaken(): void {
    this.offsetVolts = -0.14;
    this.offsetCelsius += 7;
    this.sag *= 2.5;
  }

  /** A random walk in steps of up to 2 mV and 0.1 °C, which stays near the true value. */
  wander(): void {
    this.noiseVolts = clamp(this.noiseVolts + this.random() * 0.002, -0.003, 0.003);
    this.noiseCelsius = clamp(this.noiseCelsius + this.random() * 0.1, -0.15, 0.15);
  }

  measure({ charge, cRate, celsius, drift }: Conditions): void {
    const volts = restingVolts(charge + this.chargeDrift * drift) + this.offsetVolts - this.sag * cRate;
    this.volts = Math.round((volts + this.noiseVolts) * 1000) / 1000;
    this.celsius = Math.round((celsius + this.offsetCelsius + this.noiseCelsius) * 10) / 10;
    this.balancing = cRate < 0 && this.offsetVolts > 0.005;
  }
}
