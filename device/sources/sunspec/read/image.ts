import { bodyOf, type Header } from "../scan/chain.js";
import type { Span } from "./plan.js";

/** A copy of a map's registers, by their addresses on the device. */
export class RegisterImage {
  constructor(
    private readonly base: number,
    private readonly registers: Uint16Array,
  ) {}

  copy(): RegisterImage {
    return new RegisterImage(this.base, this.registers.slice());
  }

  at(address: number): number {
    return this.registers[address - this.base] ?? 0;
  }

  set(address: number, value: number): void {
    this.registers[address - this.base] = value;
  }

  view({ start, end }: Span): Uint16Array {
    return this.registers.subarray(start - this.base, end - this.base);
  }

  body(model: Header): Uint16Array {
    return this.view({ start: bodyOf(model), end: bodyOf(model) + model.length });
  }
}
