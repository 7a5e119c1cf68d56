import { UsageError } from "../../common/error.js";
import { standardCatalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { END_MODEL_ID, MARKER } from "../../shadow-sunspec/codec/codec.js";
import { fitModel } from "../../shadow-sunspec/codec/fit.js";
import { MappedModel } from "./mapped-model.js";

export interface Block {
  address: number;
  registers: ArrayLike<number>;
}

export interface MappedPoint {
  model: MappedModel;
  slot: Slot;
}

export const UNMAPPED = -1;

/** Blocks of input registers are numbered on from here. */
const INPUT_REGISTERS = 0x10000;

/** A device's registers, and the SunSpec models found in them. */
export class RegisterMap {
  readonly base: number;
  /** From `base` on. A gap between blocks is `UNMAPPED`. */
  readonly image: Int32Array;
  /** By address: what clients read in place of the image. */
  readonly pins = new Map<number, number>();
  /** The address of "SunS", if it is there. */
  readonly marker: number | undefined;
  readonly models: MappedModel[] = [];
  /** Where function 4 reads. A device with neither input registers nor SunSpec has one table for both. */
  readonly inputs: number | undefined;

  constructor(blocks: Block[]) {
    const end = blocks.reduce(
      (most, { address, registers }) => Math.max(most, address + registers.length),
      0,
    );
    this.base = blocks.reduce((least, { address }) => Math.min(least, address), end);
    this.image = new Int32Array(end - this.base).fill(UNMAPPED);
    for (const { address, registers } of blocks) this.store(address, registers);
    const at = this.image.findIndex((value, at) => value === MARKER[0] && this.image[at + 1] === MARKER[1]);
    this.marker = at < 0 ? undefined : this.base + at;
    this.inputs = end > INPUT_REGISTERS ? INPUT_REGISTERS : this.marker === undefined ? 0 : undefined;
    if (this.marker !== undefined) this.walk(this.marker + MARKER.length);
  }

  /** Undefined unless every register is mapped. */
  read(address: number, count: number): number[] | undefined {
    const registers: number[] = [];
    for (let at = address; at < address + count; at++) {
      const value = this.pins.get(at) ?? this.image[at - this.base] ?? UNMAPPED;
      if (value === UNMAPPED) return undefined;
      registers.push(value);
    }
    return registers;
  }

  store(address: number, registers: ArrayLike<number>): void {
    this.image.set(registers, address - this.base);
  }

  /** A copy of the image as clients see it. */
  snapshot(): Int32Array {
    const copy = this.image.slice();
    for (const [address, value] of this.pins) copy[address - this.base] = value;
    return copy;
  }

  withId(id: number): MappedModel[] {
    return this.models.filter((model) => model.id === id);
  }

  /** Finds `802.W_SF` or `805[2].V_SF`. Scale factors are no part of `models`, so `resolvePoint` does not. */
  scaleFactorNamed(name: string): MappedPoint | undefined {
    const [, id, instance, factor = ""] = /^(\d+)(?:\[(\d+)\])?\.(\w+)$/.exec(name) ?? [];
    const models = this.withId(Number(id));
    const model = models[Number(instance ?? 0)];
    const slot = model?.slot(factor);
    if (!model || slot?.point.type !== "sunssf") return undefined;
    if (instance !== undefined || models.length === 1) return { model, slot };
    const problem = `the device has ${models.length} of model ${id}`;
    throw new UsageError("POINT_AMBIGUOUS", problem, `Pick one, from 0, as in ${id}[0].${factor}`);
  }

  /** The point that has a register at this address. */
  pointAt(address: number): MappedPoint | undefined {
    const model = this.models.findLast((candidate) => candidate.address <= address);
    const offset = address - (model?.address ?? 0);
    const slot = model?.slots.findLast((candidate) => candidate.offset <= offset);
    return model && slot && offset < slot.offset + slot.point.size ? { model, slot } : undefined;
  }

  private walk(header: number): void {
    for (;;) {
      const [id = END_MODEL_ID, length = 0] = this.read(header, 2) ?? [];
      if (id === END_MODEL_ID || id === 0) return;
      const body = this.read(header + 2, length);
      const definition = standardCatalogue(id);
      const slots = body && definition ? fitModel(definition, length, body).slots : [];
      this.models.push(new MappedModel(this, String(this.models.length), id, header + 2, length, slots));
      header += length + 2;
    }
  }
}
