import type { Priority } from "../../modbus/queue.js";
import type { ModbusUnit } from "../../modbus/unit.js";
import { erratic, mapChanged, type Probe, probeOf } from "../probe.js";
import type { Header } from "../scan/chain.js";
import { diagnose, MAX_PADDING } from "./diagnose.js";
import type { RegisterImage } from "./image.js";
import type { Lessons } from "./lessons.js";
import { type Need, type PlannedRead, planReads, reach } from "./plan.js";
import type { Wish } from "./wish.js";

const MAX_REREADS = 3;
const REREAD_PAUSE_MS = 50;
const NO_SCALE_FACTOR = 0x8000;
const INVERTER_FAULT = 7;

interface Pass {
  /** Scale factors that two reads disagreed on. */
  unsettled: Need[];
  /** A read that was refused, and those after it. */
  undone: PlannedRead[];
}

const modelsIn = (reads: PlannedRead[]): Header[] =>
  reads.flatMap(({ needs, factors }) => [...needs, ...factors]).map(({ model }) => model);

/** Fronius's data logger now and then sends all zeros and a fault for an inverter that is running. */
const blankFaults = ({ inverters }: Wish, image: RegisterImage): Need[] =>
  inverters
    .filter(({ state }) => image.at(state.start) === INVERTER_FAULT)
    .filter(({ measured }) => measured.every((need) => image.view(need).every((register) => register === 0)))
    .map(({ state }) => state);

/** Carries out read plans, and learns from what the device refuses. */
export class Fetcher {
  constructor(
    readonly unit: ModbusUnit,
    readonly lessons: Lessons,
    private readonly onRead?: (done: number, total: number) => void,
  ) {}

  /** Fills `image` with all that is wished for, except from models that `lessons` then lists as unreadable. */
  async fetch(wish: Wish, image: RegisterImage, priority: Priority): Promise<void> {
    const probe = probeOf(this.unit, priority);
    const { lessons } = this;
    if (wish.plan?.version !== lessons.version)
      wish.plan = { version: lessons.version, reads: this.#plan(wish.needs, wish.bonus) };

    let { reads, version } = wish.plan;
    for (let rereads = 0, riddles = 0; ;) {
      const { unsettled, undone } = await this.#run(reads, image, probe);
      const doubtful = [...unsettled, ...blankFaults(wish, image)];
      const [refused] = undone;
      if (refused) {
        // An overlapping call may have learned the reason meanwhile.
        const explained = version !== lessons.version || (await this.#learnFrom(refused, probe));
        if (!explained && ++riddles > MAX_REREADS) throw erratic(this.unit, refused);
      } else if (doubtful.length === 0 || ++rereads > MAX_REREADS) {
        // A fault that persists is real. Values under a factor that never settles cannot be scaled.
        for (const { start } of unsettled) image.set(start, NO_SCALE_FACTOR);
        return;
      } else await this.unit.pause(REREAD_PAUSE_MS);

      const again = new Set([...modelsIn(undone), ...doubtful.map(({ model }) => model)]);
      reads = this.#plan(wish.needs.filter(({ model }) => again.has(model)));
      version = lessons.version;
    }
  }

  #plan(needs: Need[], bonus?: Need): PlannedRead[] {
    const limits = this.lessons.limitsFor(needs);
    const readable = needs.filter(({ model }) => !this.lessons.unreadable.has(model.address));
    // With nothing else to read, a header still shows that the device is there.
    if (readable.length === 0) readable.push(...needs.slice(0, 1));
    const reads = planReads(readable, limits);
    const last =
      bonus &&
      reads.find(({ start, end }) => bonus.start - end <= MAX_PADDING && bonus.end <= reach(start, limits));
    if (last) Object.assign(last, { end: bonus.end, needs: [...last.needs, bonus] });
    return reads;
  }

  async #run(reads: PlannedRead[], image: RegisterImage, probe: Probe): Promise<Pass> {
    const sighted = new Set<Need>();
    const unsettled: Need[] = [];
    for (const [index, { start, end, needs, factors }] of reads.entries()) {
      const registers = await probe(start, end - start);
      if (!registers) return { unsettled, undone: reads.slice(index) };
      // Reads overlap. Each gives only its own points, or a value could be parted from its scale factor.
      for (const need of needs) {
        for (let address = need.start; address < need.end; address++)
          image.set(address, registers[address - start] ?? 0);
        if (need.expected?.some((word, at) => image.at(need.start + at) !== word))
          throw mapChanged(this.unit);
      }
      for (const factor of factors) {
        const value = registers[factor.start - start] ?? 0;
        if (sighted.has(factor) && image.at(factor.start) !== value) unsettled.push(factor);
        sighted.add(factor);
        image.set(factor.start, value);
      }
      this.onRead?.(index + 1, reads.length);
    }
    return { unsettled, undone: [] };
  }

  async #learnFrom(refused: PlannedRead, probe: Probe): Promise<boolean> {
    const { era } = this.lessons;
    const lesson = await diagnose(refused, probe);
    if (lesson === "moved" || era !== this.lessons.era) throw mapChanged(this.unit);
    return lesson !== undefined && this.lessons.learn(lesson);
  }
}
