/** Reads any set of registers in the fewest requests, and learns from what the device refuses. */
import type { Priority } from "../modbus/queue.js";
import { INPUT_REGISTERS } from "../modbus/link.js";
import { nameOf } from "../modbus/source.js";
import type { ModbusUnit } from "../modbus/unit.js";
import { erratic, type Probe, probeOf } from "../sunspec/probe.js";
import { diagnoseSpan } from "../sunspec/read/diagnose.js";
import { hull, type Limits, type PlannedRead, planSpans, type Span } from "../sunspec/read/plan.js";
import type { Profile } from "./schema.js";
import { mismatch } from "./survey.js";
import { type Image, tableOf } from "./values.js";

const MAX_RIDDLES = 3;
/** Each costs a dozen requests to find, and a device that lacks more is not this profile's. */
const MAX_ABSENT = 64;

const overlap = (a: Span, b: Span): boolean => a.start < b.end && b.start < a.end;

export class Registers {
  readonly #optional: Span[];
  readonly #walls: Set<number>;
  #maxRead = Infinity;
  #hasLandmark = false;
  /** What the device refuses, by the point that showed it. */
  #absent: { point: Span; lost: Span }[] = [];
  #plans = new WeakMap<Span[], PlannedRead<Span>[]>();

  constructor(
    private readonly unit: ModbusUnit,
    private readonly profile: Profile,
  ) {
    this.#optional = profile.optional.map((block) => {
      const start = tableOf(block.function, profile) + block.at;
      return { start, end: start + block.size };
    });
    const breaks = (profile.modbus.breaks ?? []).map((at) => tableOf(undefined, profile) + at);
    this.#walls = new Set([INPUT_REGISTERS, ...breaks]);
  }

  /** Those of these that the device refuses, although the profile does not call them optional. */
  missing(spans: Span[]): Span[] {
    const missing = this.#absent.filter(({ point, lost }) => point === lost);
    return spans.filter((span) => missing.some(({ lost }) => overlap(span, lost)));
  }

  /** Asks once more for what was refused. */
  async retryAbsent(priority: Priority): Promise<void> {
    for (const absent of this.#absent) {
      if (!(await probeOf(this.unit, priority)(absent.point.start, absent.point.end - absent.point.start)))
        continue;
      this.#absent = this.#absent.filter((other) => other !== absent);
      this.#plans = new WeakMap();
    }
  }

  /** Adds to `image` all of these that the device has. The plan is kept for as long as the list is. */
  async fetch(spans: Span[], priority: Priority, image: Image = new Map()): Promise<Image> {
    const probe = probeOf(this.unit, priority);
    let reads = this.#plans.get(spans) ?? this.#plan(spans);
    this.#plans.set(spans, reads);
    for (let riddles = 0, read = reads[0]; read; read = reads[0]) {
      const registers = await probe(read.start, read.end - read.start);
      if (registers) {
        for (const [at, value] of registers.entries()) image.set(read.start + at, value);
        this.#noteAnswered(read);
        reads = reads.slice(1);
      } else {
        if (!(await this.#learnFrom(read, probe)) && ++riddles > MAX_RIDDLES) throw erratic(this.unit, read);
        reads = this.#plan(reads.flatMap(({ needs }) => needs));
      }
    }
    return image;
  }

  /** A landmark is read with the register after it, so one that stands alone serves only until a longer read does. */
  #noteAnswered({ start, end }: Span): void {
    if (this.profile.sunspec || this.#hasLandmark) return;
    this.unit.landmark = start;
    this.#hasLandmark = end - start > 1;
  }

  #plan(spans: Span[]): PlannedRead<Span>[] {
    const lost = this.#absent.map((absent) => absent.lost);
    const walls = [...this.#walls, ...lost.flatMap(({ start, end }) => [start, end])];
    const limits: Limits = {
      maxRead: Math.min(this.#maxRead, this.unit.source.maxRead),
      walls: walls.sort((a, b) => a - b),
    };
    return planSpans(
      spans.filter((span) => !lost.some((other) => overlap(span, other))),
      limits,
    );
  }

  async #learnFrom(refused: PlannedRead<Span>, probe: Probe): Promise<boolean> {
    const accepts = async ({ start, end }: Span): Promise<boolean> => !!(await probe(start, end - start));
    const lesson = await diagnoseSpan(distinct(refused.needs), accepts);
    // A refusal that has passed must teach nothing.
    if (!lesson || (await accepts(refused))) return false;
    if (lesson.kind === "limit") this.#maxRead = Math.min(this.#maxRead, lesson.maxRead);
    else if (lesson.kind === "wall") this.#walls.add(lesson.address);
    else if (lesson.kind === "unreadable") {
      const point = lesson.need;
      if (this.#absent.length >= MAX_ABSENT)
        throw mismatch(nameOf(this.unit.source), this.profile, `it refuses over ${MAX_ABSENT} registers`);
      const block = this.#optional.find((optional) => overlap(optional, point));
      this.#absent.push({ point, lost: block ? hull([block, point]) : point });
    }
    this.#plans = new WeakMap();
    return true;
  }
}

/** In address order. Several points may use one register. */
const distinct = (spans: Span[]): Span[] =>
  spans
    .toSorted((a, b) => a.start - b.start || b.end - a.end)
    .filter((span, at, all) => !all.slice(0, at).some(({ end }) => end >= span.end));
