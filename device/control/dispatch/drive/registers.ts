/** One control model as it was just read, and the writes that are planned to it. */
import type { Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../../../shadow-sunspec/catalogue/point-types.js";
import type { Points, SunSpecDocument } from "../../../../shadow-sunspec/document.js";
import { powerOf, scalePoint, shiftDecimal } from "../../../../shadow-sunspec/values/scale.js";
import type { DeviceMap } from "../../../sources/source.js";

/** One write. `value` is raw, by the scale factor that was read with the point. */
export interface Step {
  key: string;
  slot: Slot;
  value: number;
}

/** Points by name, in real units. */
export type Settings = Record<string, number>;

export class Registers {
  readonly steps: Step[] = [];
  /** As the steps so far would leave them. */
  private readonly held: Points;

  constructor(
    private readonly map: DeviceMap,
    private readonly document: SunSpecDocument,
    private readonly key: string,
  ) {
    this.held = { ...document.models[key]?.fixed };
  }

  /** In real units. Undefined if it is not implemented, or has no scale factor. */
  get(name: string): number | undefined {
    const slot = this.slot(name);
    const value = slot && scalePoint(slot, this.held[name], this.document.sf?.[this.key]);
    return typeof value === "number" ? value : undefined;
  }

  has(...names: string[]): boolean {
    return names.every((name) => this.get(name) !== undefined);
  }

  settings(names: readonly string[]): Settings {
    return Object.fromEntries(
      names.flatMap((name) => (this.has(name) ? [[name, Number(this.get(name))]] : [])),
    );
  }

  /** The most that a signed point can hold either way. */
  most(name: string): number {
    const slot = this.slot(name);
    return slot && this.has(name) ? shiftDecimal(2 ** (16 * slot.point.size - 1) - 1, this.power(slot)) : 0;
  }

  holds(name: string, value: number | undefined): boolean {
    const step = this.stepFor(name, value);
    return !step || step.value === this.held[name];
  }

  /** Plans a write, unless it would change nothing. */
  set(name: string, value: number | undefined): void {
    if (!this.holds(name, value)) this.write(name, value);
  }

  /** A point that the device lacks, or that cannot hold the value, is left alone. */
  write(name: string, value: number | undefined): void {
    const step = this.stepFor(name, value);
    if (!step) return;
    this.steps.push(step);
    this.held[name] = step.value;
  }

  /** Rounds towards 0, so never past what was asked. */
  private stepFor(name: string, real: number | undefined): Step | undefined {
    const slot = this.slot(name);
    if (!slot || real === undefined || !this.has(name)) return undefined;
    const value = Math.trunc(shiftDecimal(real, -this.power(slot))) + 0;
    const type = pointTypes[slot.point.type];
    const fits = type.holds(value, slot.point.size) && value !== type.notImplemented;
    return fits ? { key: this.key, slot, value } : undefined;
  }

  private slot(name: string): Slot | undefined {
    return this.map.models[Number(this.key)]?.slots.find((slot) => slot.name === name);
  }

  private power(slot: Slot): number {
    return powerOf(slot, this.document.sf?.[this.key]) ?? 0;
  }
}
