import { endOf, type Header } from "../scan/chain.js";
import type { Limits, Need, Span } from "./plan.js";
import type { WordOrder } from "./word-order.js";

/** What a refused read turned out to mean. */
export type Lesson<Point extends Span = Need> =
  | { kind: "limit"; maxRead: number }
  | { kind: "model by model" }
  | { kind: "wall"; address: number }
  | { kind: "unreadable"; need: Point };

export const describeModel = ({ id, address }: Header): string => `model ${id} at address ${address}`;

/** What a device has taught about how it may be read. */
export class Lessons {
  /** Rises with every change, so that plans are made again. */
  version = 0;
  /** Rises when something is unlearned. Readings begun before that lack the models concerned. */
  era = 0;
  /** The point that each unreadable model refuses, by the model's address. */
  readonly unreadable = new Map<number, Need>();
  /** Of each float model, by its address. */
  readonly wordOrders = new Map<number, WordOrder | undefined>();
  readonly #walls = new Set<number>();
  #modelByModel = false;

  constructor(
    private maxRead: number,
    readonly notice: (text: string) => void,
  ) {}

  limitsFor(needs: Need[]): Limits {
    const edges = this.#modelByModel ? needs.flatMap(({ model }) => [model.address, endOf(model)]) : [];
    const walls = new Set([...edges, ...this.#walls, ...this.unreadable.keys()]);
    return { maxRead: this.maxRead, walls: [...walls].sort((a, b) => a - b) };
  }

  /** Whether it was news. */
  learn(lesson: Lesson): boolean {
    if (this.#knows(lesson)) return false;
    this.version++;
    if (lesson.kind === "wall") this.#walls.add(lesson.address);
    else if (lesson.kind === "limit") {
      this.maxRead = lesson.maxRead;
      this.notice("it refuses long reads, so they are now shorter");
    } else if (lesson.kind === "model by model") {
      this.#modelByModel = true;
      this.notice("it refuses a read that spans two models, so each is now read by itself");
    } else {
      const { model, name, start } = lesson.need;
      this.unreadable.set(model.address, lesson.need);
      this.notice(
        `${describeModel(model)} is left out: the device refuses to read ${name} (address ${start})`,
      );
    }
    return true;
  }

  #knows(lesson: Lesson): boolean {
    if (lesson.kind === "wall") return this.#walls.has(lesson.address);
    if (lesson.kind === "limit") return lesson.maxRead >= this.maxRead;
    return lesson.kind === "model by model"
      ? this.#modelByModel
      : this.unreadable.has(lesson.need.model.address);
  }

  /** The model answers again. */
  readmit(model: Header): void {
    this.unreadable.delete(model.address);
    this.#unlearned();
    this.notice(`${describeModel(model)} can be read again`);
  }

  /** Addresses mean something else in a new chain. */
  forgetAddresses(): void {
    this.unreadable.clear();
    this.wordOrders.clear();
    this.#walls.clear();
    this.#unlearned();
  }

  #unlearned(): void {
    this.version++;
    this.era++;
  }
}
