/** How an inverter obeys models 704 and 124, or fails to. Positive watts charge. */
import { pointTypes } from "../../../shadow-sunspec/catalogue/point-types.js";
import type { PointWrite } from "../controls.js";
import { DEVICE_FAILURE, ILLEGAL_VALUE, ModbusException } from "../exception.js";
import type { ActiveFaults } from "../faults/table.js";
import { clamp } from "../presets/plant.js";
import type { RegisterMap } from "../register-map.js";
import type { Commanded, Control } from "./control.js";
import { setpoint } from "./setpoint.js";
import { isInsideOut, window } from "./window.js";

const BEYOND_PERCENT = ["WSet", "WSetRvrt", "WSetPctRvrt", "WSetEnaRvrt", "WSetRvrtTms", "WSetRvrtRem"];

export class Steering {
  private readonly controls: Control[];
  /** The seconds left on each timer that runs. */
  private readonly left = new Map<Control, number>();
  /** By address: the registers that faults have covered. */
  private readonly covered = new Map<number, number>();
  private faults: ActiveFaults = {};
  private writes = 0;
  private upSeconds = 0;
  private watts?: number;

  constructor(
    private readonly map: RegisterMap,
    private readonly ratedWatts: number,
  ) {
    const [capacity] = map.withId(702);
    this.controls = [
      ...(capacity ? map.withId(704).map((model) => setpoint(model, capacity)) : []),
      ...map.withId(124).map(window),
    ];
  }

  get commanded(): Commanded | undefined {
    return this.controls
      .map((control) => control.commanded(this.left.has(control), this.faults))
      .find(Boolean);
  }

  /** The battery's power for the next step, given what it would do by itself. PV counts towards a 704 setpoint. */
  steer(seconds: number, ownWatts: number, pvWatts = 0): number {
    this.pass(seconds);
    const { ignoreSetpoint, reverseSetpoint, slowRamp } = this.faults;
    const commanded = ignoreSetpoint ? undefined : this.commanded;
    let watts = ownWatts;
    if (commanded) {
      const asked = clamp(ownWatts, commanded.leastW, commanded.mostW) * (reverseSetpoint ? -1 : 1);
      watts = clamp(asked + (commanded.model === 704 ? pvWatts : 0), -this.ratedWatts, this.ratedWatts);
    }
    if (slowRamp !== undefined && this.watts !== undefined)
      watts = clamp(watts, this.watts - slowRamp * seconds, this.watts + slowRamp * seconds);
    return (this.watts = watts);
  }

  /** False for a request that is acknowledged and dropped. Throws the exception that refuses one. */
  takes(writes: PointWrite[]): boolean {
    const control = this.controls.find(({ model }) => model === writes[0]?.model);
    if (!control) return true;
    const { model } = control;
    const { wearOut = Infinity, refuseBadWindow, ignoreBadWindow } = this.faults;
    if (this.writes >= wearOut) throw new ModbusException(DEVICE_FAILURE, "the flash is worn out");
    const after = (name: string): number =>
      Number(writes.find(({ slot }) => slot.name === name)?.value ?? model.stored(name));
    if (!isInsideOut(after)) return true;
    if (refuseBadWindow) throw new ModbusException(ILLEGAL_VALUE, "the window is inside out");
    return !ignoreBadWindow;
  }

  written({ model, slot }: PointWrite): void {
    const control = this.controls.find((candidate) => candidate.model === model);
    if (!control) return;
    this.writes++;
    const seconds = control.commanded(false, this.faults) ? (model.stored(control.timer) ?? 0) : 0;
    if (seconds === 0 || control.restarting.includes(slot.name)) this.count(control, seconds);
  }

  reboot(): void {
    this.upSeconds = 0;
    this.left.clear();
    for (const { model, initial } of this.controls)
      for (const [name, raw] of Object.entries(initial))
        if (model.stored(name) !== undefined) model.set(name, raw);
  }

  /** Takes up these faults, and drops the others. */
  suffer(faults: ActiveFaults): void {
    const earlier = this.faults;
    this.faults = faults;
    if (faults.leftTimer !== undefined && faults.leftTimer !== earlier.leftTimer)
      for (const { model, timer } of this.controls) model.set(timer, faults.leftTimer);

    for (const [address, register] of this.covered) this.map.store(address, [register]);
    this.covered.clear();
    if (faults.franklinV10 ?? faults.franklinV12) this.cover(1, "Mn", "FranklinWH");
    if (faults.alwaysLocal) this.cover(715, "LocRemCtl", 1);
    if (faults.percentOnly) for (const name of BEYOND_PERCENT) this.cover(704, name);
  }

  /** With no value, the point is not implemented. */
  private cover(id: number, name: string, raw?: number | string): void {
    const [model] = this.map.withId(id);
    const slot = model?.slot(name);
    if (!model || !slot) return;
    const address = model.address + slot.offset;
    for (let at = address; at < address + slot.point.size; at++)
      this.covered.set(at, this.map.image[at - this.map.base] ?? 0);
    model.set(name, raw ?? Number(pointTypes[slot.point.type].notImplemented));
  }

  private pass(seconds: number): void {
    const { rebootEvery, franklinV10, franklinV12 } = this.faults;
    if (rebootEvery !== undefined && (this.upSeconds += seconds) >= rebootEvery) this.reboot();
    for (const [control, left] of this.left) {
      this.count(control, left - seconds);
      if (left <= seconds && !franklinV10 && !franklinV12) control.revert();
    }
  }

  private count(control: Control, seconds: number): void {
    if (seconds > 0) this.left.set(control, seconds);
    else this.left.delete(control);
    const { model, remaining = "" } = control;
    if (model.stored(remaining) !== undefined) model.set(remaining, Math.max(0, Math.ceil(seconds)));
  }
}
