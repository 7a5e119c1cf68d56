import { UsageError } from "../../common/error.js";
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import { decodeModel, toDocument } from "../../shadow-sunspec/codec/codec.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { formatPoint, resolvePoint } from "../../shadow-sunspec/values/point-name.js";
import { type AlarmOptions, Alarms } from "./alarms.js";
import { Contactors } from "./contactors.js";
import { type ControlOptions, Controls, type PointWrite } from "./controls.js";
import type { Commanded } from "./dispatch/control.js";
import { ILLEGAL_ADDRESS, ModbusException } from "./exception.js";
import type { ActiveFaults } from "./faults/table.js";
import { Log } from "./log.js";
import { buildPreset, type PresetName } from "./presets/index.js";
import type { Plant, PresetOptions } from "./presets/plant.js";
import { type Block, type MappedPoint, RegisterMap } from "./register-map.js";

export type DeviceSource = PresetName | { blocks: Block[] } | Plant;
export type DeviceOptions = PresetOptions & ControlOptions;

/** A request that reached the device, whether or not it was answered. */
export interface Request {
  /** The Modbus function: 3, 4, 6 or 16. */
  fn: number;
  address: number;
  count: number;
  /** What a write carried. */
  registers?: number[];
}

/** A point that the device accepted, such as `802.SetOp`, with its raw value. */
export interface Write {
  point: string;
  value: RawValue;
  address: number;
}

/** Everything that a swap replaces. */
function assembleDevice(
  source: DeviceSource,
  options: DeviceOptions,
): Plant & { alarms: Alarms; controls: Controls } {
  const plant: Plant =
    typeof source === "string"
      ? buildPreset(source, options)
      : "blocks" in source
        ? { map: new RegisterMap(source.blocks), advance: () => undefined }
        : source;
  if (options.inverter && !plant.steering) {
    const problem = "only a battery preset or the hybrid can be given an inverter";
    throw new UsageError("OPTION_UNUSED", problem, "Remove --inverter");
  }
  const contactors = new Contactors(plant.map);
  const alarms = new Alarms(plant.map, contactors);
  return { ...plant, alarms, controls: new Controls(plant.map, contactors, alarms, options) };
}

/** A SunSpec device. It has no clock: nothing moves until `advance` is called. */
export class SimulatedDevice {
  readonly requestLog = new Log<Request>();
  private readonly writeLog = new Log<Write>();
  /** The latest few thousand, oldest first. Set `length` to 0 to start afresh. */
  readonly requests = this.requestLog.entries;
  readonly writes = this.writeLog.entries;
  private parts;
  /** A document of the right shape, for naming points. */
  private shape?: SunSpecDocument;

  constructor(
    source: DeviceSource,
    private readonly options: DeviceOptions,
  ) {
    this.parts = assembleDevice(source, options);
  }

  get map(): RegisterMap {
    return this.parts.map;
  }

  /** What model 704 or 124 commands now. Undefined while the battery is left to itself. */
  get commanded(): Commanded | undefined {
    return this.parts.steering?.commanded;
  }

  /** The inverter forgets its setpoint and its timer. */
  reboot(): void {
    this.parts.steering?.reboot();
    this.parts.advance(0);
  }

  /** Faults of dispatch act between requests too, so each request hands them over. */
  suffer(faults: ActiveFaults): void {
    this.parts.steering?.suffer(faults);
  }

  advance(seconds: number): void {
    if (!(seconds >= 0 && seconds < Infinity))
      throw new UsageError(
        "VALUE_INVALID",
        `cannot advance by ${seconds} seconds`,
        "Give a number from 0 up",
      );
    this.parts.controls.advance(seconds);
    this.parts.advance(seconds);
  }

  /** What a perfect reader would see now. */
  document(): Required<SunSpecDocument> {
    const image = this.map.snapshot();
    return toDocument(
      this.map.models.map((model) => decodeModel(model, image, model.address - this.map.base)),
    );
  }

  /** Holds a point, such as `802.SoC`, `805[3].CellV[7]` or `802.W_SF`, at a raw value until it is released. */
  set(name: string, raw: RawValue): void {
    const { model, slot } = this.find(name);
    const { type, size } = slot.point;
    if (!pointTypes[type].holds(raw, size)) {
      const problem = `${name} is a ${type}, which cannot hold ${JSON.stringify(raw)}`;
      throw new UsageError("VALUE_INVALID", problem, "Give the raw register value");
    }
    const address = model.address + slot.offset;
    pointTypes[type].encode(raw, size).forEach((value, at) => this.map.pins.set(address + at, value));
  }

  release(name: string): void {
    const { model, slot } = this.find(name);
    for (let at = 0; at < slot.point.size; at++) this.map.pins.delete(model.address + slot.offset + at);
  }

  /** By the standard's name, such as `OVER_TEMP_ALARM`. */
  raise(alarm: string, options?: AlarmOptions): void {
    this.parts.alarms.raise(alarm, options);
    this.parts.advance(0);
  }

  clear(alarm: string, options?: AlarmOptions): void {
    this.parts.alarms.clear(alarm, options);
  }

  /** Becomes another device, as after a firmware update. Pins and alarms go; logs and listeners stay. */
  swap(source: DeviceSource, options = this.options): void {
    this.parts = assembleDevice(source, options);
    this.shape = undefined;
  }

  onWrite(listener: (write: Write) => void): () => void {
    return this.writeLog.listen(listener);
  }

  /** The listener runs before the request is answered, so it may change the device between two reads. */
  onRequest(listener: (request: Request) => void): () => void {
    return this.requestLog.listen(listener);
  }

  /** Writes whole, writable points, all or none. Throws the `ModbusException` that refuses them. */
  write(address: number, registers: number[], { checkValues = true } = {}): void {
    const writes: PointWrite[] = [];
    for (let at = 0; at < registers.length;) {
      const found = this.map.pointAt(address + at);
      if (!found?.slot.point.writable)
        throw new ModbusException(ILLEGAL_ADDRESS, `register ${address + at} is not writable`);
      const { type, size } = found.slot.point;
      if (found.model.address + found.slot.offset !== address + at || at + size > registers.length)
        throw new ModbusException(ILLEGAL_ADDRESS, `the write covers only part of ${found.slot.name}`);
      writes.push({ ...found, value: pointTypes[type].decode(registers, at, size) });
      at += size;
    }
    if (checkValues) this.parts.controls.check(writes);
    if (this.parts.steering?.takes(writes) === false) return;
    this.map.store(address, registers);
    for (const write of writes) {
      this.parts.controls.written(write);
      this.parts.steering?.written(write);
    }
    this.parts.advance(0);
    for (const { model, slot, value } of writes) {
      const point = formatPoint((this.shape ??= this.document()), { ...slot, key: model.key });
      this.writeLog.add({ point, value, address: model.address + slot.offset });
    }
  }

  private find(name: string): MappedPoint {
    const factor = this.map.scaleFactorNamed(name);
    if (factor) return factor;
    const path = resolvePoint((this.shape ??= this.document()), name);
    const model = this.map.models[Number(path.key)];
    const slot = model?.slot(path.name, Number(path.repeat ?? 0));
    if (model && slot) return { model, slot };
    throw new UsageError("POINT_UNKNOWN", `the device has no point ${name}`, "Name a point that it reports");
  }
}

/** The same source, options and calls always give the same registers. */
export const createDevice = (source: DeviceSource, options: DeviceOptions = {}): SimulatedDevice =>
  new SimulatedDevice(source, options);
