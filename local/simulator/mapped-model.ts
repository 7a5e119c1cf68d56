import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { pointTypes, type Registers } from "../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue } from "../../shadow-sunspec/document.js";

/** The device's registers. `image` starts at `base`. */
interface Memory {
  readonly base: number;
  readonly image: Int32Array;
  read(address: number, count: number): number[] | undefined;
  store(address: number, registers: number[]): void;
}

/** Stores a value given in real units. */
export type Writer = (value: number, repeat?: number) => void;

function implemented({ point }: Slot, registers: Registers, at: number): number | undefined {
  const raw = pointTypes[point.type].decode(registers, at, point.size);
  return raw === pointTypes[point.type].notImplemented ? undefined : Number(raw);
}

/** One model in a device's registers, with its points by name. A point that it lacks reads as undefined. */
export class MappedModel {
  /** A fixed point has one slot; a repeating point has one for each repeat. */
  private readonly slotsByName = new Map<string, Slot[]>();
  private readonly writers = new Map<string, Writer>();

  constructor(
    private readonly map: Memory,
    readonly key: string,
    readonly id: number,
    /** Of the first register after the header. */
    readonly address: number,
    readonly length: number,
    readonly slots: Slot[],
  ) {
    for (const slot of slots) {
      const named = this.slotsByName.get(slot.name);
      if (named) named.push(slot);
      else this.slotsByName.set(slot.name, [slot]);
    }
  }

  slot(name: string, repeat = 0): Slot | undefined {
    return this.slotsByName.get(name)?.[repeat];
  }

  /** The raw value that a client would read; undefined where it is not implemented. */
  get(name: string, repeat = 0): number | undefined {
    const slot = this.slot(name, repeat);
    const registers = slot && this.map.read(this.address + slot.offset, slot.point.size);
    return registers && implemented(slot, registers, 0);
  }

  /** As `get`, but what lies under a pin. */
  stored(name: string, repeat = 0): number | undefined {
    const slot = this.slot(name, repeat);
    return slot && implemented(slot, this.map.image, this.address + slot.offset - this.map.base);
  }

  set(name: string, raw: RawValue, repeat = 0): void {
    const slot = this.slot(name, repeat);
    if (!slot) return;
    this.map.store(this.address + slot.offset, pointTypes[slot.point.type].encode(raw, slot.point.size));
  }

  /** What one count of a point is worth in real units. */
  step(name: string): number {
    const sf = this.slot(name)?.sf ?? 0;
    return 10 ** (typeof sf === "number" ? sf : (this.stored(sf) ?? 0));
  }

  /** For integer points of up to 32 bits. It avoids the codec, since a container has 10,000 to store at each step. */
  writer(name: string): Writer {
    let writer = this.writers.get(name);
    if (writer) return writer;
    const { image, base } = this.map;
    const places = (this.slotsByName.get(name) ?? []).map(({ offset }) => this.address + offset - base);
    const wide = this.slot(name)?.point.size === 2;
    const step = this.step(name);
    writer = (value, repeat = 0) => {
      const at = places[repeat];
      if (at === undefined) return;
      const raw = Math.round(value / step);
      if (wide) image[at] = raw >>> 16;
      image[wide ? at + 1 : at] = raw & 0xffff;
    };
    this.writers.set(name, writer);
    return writer;
  }

  /** Stores values given in real units. */
  put(values: Record<string, number>, repeat = 0): void {
    for (const name in values) this.writer(name)(values[name] ?? 0, repeat);
  }
}
