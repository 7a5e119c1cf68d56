import type { Quirk } from "./quirks.js";

const VOLTS = 230;
const PHASES = ["L1", "L2", "L3"];
const OFFERED_A = 16;
export const RATED_W = VOLTS * OFFERED_A * PHASES.length;

export interface Car {
  capacityWh: number;
  /** From 0 to 1. */
  soc: number;
  /** Whether it tells the charger its state of charge. Few do, over AC. */
  givesSoc: boolean;
  tag: string;
  /** What it asks for: positive to charge, negative to export. */
  watts: number;
}

export interface SampledValue {
  value: string;
  measurand?: string;
  unit?: string;
  phase?: string;
  context?: string;
}

/** One connector, its meter, and the car that is plugged into it. */
export class Socket {
  car?: Car;
  /** The id is absent until the central system has answered. */
  transaction?: { id?: number; startWh: number };
  /** The car has had no transaction yet. */
  waiting = false;
  error?: string;
  exportWh = 0;

  constructor(
    readonly number: number,
    public importWh: number,
    private readonly v2g: boolean,
  ) {}

  get watts(): number {
    const { car, transaction, error } = this;
    if (!car || !transaction || error) return 0;
    // The current tapers over the last fifth.
    const most = car.soc >= 1 ? 0 : RATED_W * Math.min(1, 0.1 + 4.5 * (1 - car.soc));
    const least = this.v2g && car.soc > 0 ? -RATED_W : 0;
    return Math.round(Math.min(most, Math.max(least, car.watts))) + 0;
  }

  get status(): string {
    if (this.error) return "Faulted";
    if (!this.car) return "Available";
    if (!this.transaction) return this.waiting ? "Preparing" : "Finishing";
    return this.watts === 0 ? "SuspendedEV" : "Charging";
  }

  advance(seconds: number): void {
    const { car, watts } = this;
    if (!car) return;
    const soc = Math.min(1, Math.max(0, car.soc + (watts * seconds) / 3600 / car.capacityWh));
    const wh = (soc - car.soc) * car.capacityWh;
    car.soc = soc;
    if (wh > 0) this.importWh += wh;
    else this.exportWh -= wh;
  }

  /** Everything that it can measure now. */
  sample(importWh: number): SampledValue[] {
    const { watts, car } = this;
    const of = (measurand: string, value: number, unit?: string, phase?: string): SampledValue => ({
      measurand,
      unit,
      phase,
      value: String(Number(value.toFixed(3))),
    });
    const flow = (way: string, flowing: number, wh: number): SampledValue[] => [
      of(`Energy.Active.${way}.Register`, Math.round(wh), "Wh"),
      of(`Power.Active.${way}`, flowing, "W"),
      ...PHASES.map((phase) => of(`Current.${way}`, flowing / PHASES.length / VOLTS, "A", phase)),
    ];
    return [
      ...flow("Import", Math.max(0, watts), importWh),
      ...(this.v2g ? flow("Export", Math.max(0, -watts), this.exportWh) : []),
      ...PHASES.map((phase) => of("Voltage", VOLTS, "V", `${phase}-N`)),
      of("Current.Offered", this.transaction ? OFFERED_A : 0, "A"),
      of("Frequency", 50),
      ...(car?.givesSoc && this.transaction ? [of("SoC", Math.round(car.soc * 100), "Percent")] : []),
    ];
  }
}

export function withQuirks(sampled: SampledValue, quirks: Quirk[]): SampledValue {
  const { measurand, unit = "", value } = sampled;
  if (quirks.includes("bare") && measurand === "Energy.Active.Import.Register") return { value };
  return {
    ...sampled,
    ...(quirks.includes("kilo") &&
      /^Wh?$/.test(unit) && { unit: `k${unit}`, value: String(Number(value) / 1000) }),
    ...(quirks.includes("hertz") && measurand === "Frequency" && { unit: "Hertz" }),
    ...(quirks.includes("whitespace") && { measurand: ` ${measurand} ` }),
  };
}
