import type { ActiveFaults } from "../faults/table.js";
import type { MappedModel } from "../mapped-model.js";

/** The power that a controller allows. Positive charges, and a setpoint is a range of no width. */
export interface Commanded {
  model: 704 | 124;
  leastW: number;
  mostW: number;
}

/** What one model's points mean for the battery's power. */
export interface Control {
  model: MappedModel;
  /** Raw values, from the factory and after a reboot. */
  initial: Record<string, number>;
  /** The point that holds the reversion time, and the one that shows what is left of it. */
  timer: string;
  remaining?: string;
  /** A write to one of these restarts the timer. */
  restarting: string[];
  commanded: (isCounting: boolean, faults: ActiveFaults) => Commanded | undefined;
  revert: () => void;
}

export const real = (model: MappedModel, name: string): number =>
  (model.stored(name) ?? 0) * model.step(name);
