/** The physics of parallel strings of cells. Positive is discharge throughout. */
import type { Steering } from "../dispatch/steering.js";
import { Cell, restingVolts } from "./cells.js";
import { inSteps, type Random } from "./plant.js";

export interface PackDesign {
  maker: string;
  name: string;
  strings: number;
  modules: number;
  cells: number;
  ampHours: number;
  /** About the most that its load draws or supplies. */
  peakWatts: number;
  /** Whether each string has a model 804. */
  stringModels?: boolean;
  /** From 0. */
  weakCell?: [string: number, module: number, cell: number];
}

export interface PackString {
  modules: Cell[][];
  /** From 0 to 1. */
  charge: number;
  amps: number;
  celsius: number;
  /** Its part of the current, relative to the other strings. */
  share: number;
}

/** What the battery's controls allow. */
export interface Limits {
  conducting: boolean[];
  leastCharge: number;
  mostCharge: number;
}

const AMBIENT_CELSIUS = 23;
const THERMAL_SECONDS = 900;
const TURN = 2 * Math.PI;

export class Pack {
  readonly strings: PackString[];
  seconds = 0;
  private readonly phase: number;
  private noise = 0;

  constructor(
    private readonly design: PackDesign,
    private readonly random: Random,
    private readonly steering?: Steering,
  ) {
    const charge = 0.55 + random() * 0.06;
    this.phase = 1.2 + random() * 0.4;
    const newModule = (): Cell[] => {
      const warmth = random() * 1.2;
      return Array.from({ length: design.cells }, () => new Cell(random, warmth));
    };
    this.strings = Array.from({ length: design.strings }, () => ({
      modules: Array.from({ length: design.modules }, newModule),
      charge: charge + random() * 0.004,
      amps: 0,
      celsius: AMBIENT_CELSIUS + 2,
      share: 1 + random() * 0.03,
    }));
    const [string = -1, module = 0, cell = 0] = design.weakCell ?? [];
    this.strings[string]?.modules[module]?.[cell]?.weaken();
  }

  get charge(): number {
    return this.strings.reduce((sum, string) => sum + string.charge, 0) / this.strings.length;
  }

  advance(seconds: number, limits: Limits): void {
    inSteps(seconds, (step) => this.flow(step, limits));
    const drift = Math.sin(this.phase + (this.seconds * TURN) / 40_000);
    for (const { modules, charge, amps, celsius } of this.strings) {
      const conditions = { charge, cRate: amps / this.design.ampHours, celsius, drift };
      for (const cells of modules) {
        for (const cell of cells) {
          if (seconds > 0) cell.wander();
          cell.measure(conditions);
        }
      }
    }
  }

  /** It turns every two minutes, swings over hours too, and leans towards half charge so that it never stalls. */
  private demand(): number {
    const wave = (period: number, phase = 0): number => Math.sin(phase + (this.seconds * TURN) / period);
    const level =
      0.7 * wave(240, this.phase) +
      0.08 * wave(37) +
      0.15 * wave(21_600) +
      0.5 * (this.charge - 0.55) +
      this.noise;
    // A floor keeps power and current from rounding to 0, or to different signs.
    return this.design.peakWatts * (level + (level < 0 ? -0.02 : 0.02));
  }

  private flow(seconds: number, { conducting, leastCharge, mostCharge }: Limits): void {
    const { modules, cells, ampHours } = this.design;
    this.seconds += seconds;
    if (seconds > 0) this.noise = this.random() * 0.02;
    const { charge } = this;
    const watts = this.steering ? 0 - this.steering.steer(seconds, -this.demand()) : this.demand();
    const allowed = watts > 0 ? charge > leastCharge : charge < mostCharge;
    const amps = allowed ? watts / (restingVolts(charge) * modules * cells) / this.strings.length : 0;
    this.strings.forEach((string, at) => {
      string.amps = conducting[at] ? amps * string.share : 0;
      const cRate = string.amps / ampHours;
      string.charge = Math.min(1, Math.max(0, string.charge - (cRate * seconds) / 3600));
      const settled = AMBIENT_CELSIUS + 90 * cRate ** 2;
      string.celsius += (settled - string.celsius) * (1 - Math.exp(-seconds / THERMAL_SECONDS));
    });
  }
}
