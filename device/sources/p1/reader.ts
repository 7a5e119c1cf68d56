import { type Clock, systemClock } from "../../host/clock.js";
import type { MeterPort } from "../meter-port.js";
import type { DocumentSource, Reading, SourceOptions } from "../source.js";
import { readOnly } from "../synthetic.js";
import { type Heard, Listener } from "./listener.js";
import { MeterModels } from "./models.js";

/** A poll takes a telegram that came this shortly before it. Otherwise it waits for the next. */
const FRESH_MS = 2000;

/** A P1 meter. No telegram answers two polls, and each reading says how old it is. */
export class P1Reader implements DocumentSource {
  readonly name: string;
  private readonly listener: Listener;
  private readonly models = new MeterModels();
  private polled?: Heard;
  private hasSaidEmpty = false;

  constructor(
    port: MeterPort,
    private readonly options: SourceOptions,
    private readonly clock: Clock = systemClock,
  ) {
    this.name = port.label;
    this.listener = new Listener(port, clock, (text) => options.onNotice?.(text));
  }

  async readRoutine(): Promise<Reading> {
    const { latest } = this.listener;
    const isFresh = latest && latest !== this.polled && this.clock.monotonic() - latest.wholeAt <= FRESH_MS;
    this.polled = isFresh ? latest : await this.listener.next();
    return this.readingOf(this.polled);
  }

  /** A poll gives every point, so this adds nothing to it and need not wait for another telegram. */
  async readAll(): Promise<Reading> {
    const { latest, fault } = this.listener;
    return this.readingOf(latest && !fault ? latest : await this.listener.next());
  }

  async readModels(keys: string[]): Promise<Reading> {
    const { document, ...reading } = await this.readAll();
    const models = Object.entries(document.models).filter(([key]) => keys.includes(key));
    return { ...reading, document: { ...document, models: Object.fromEntries(models) } };
  }

  write(): Promise<void> {
    return Promise.reject(readOnly("a P1 meter"));
  }

  close(): Promise<void> {
    return this.listener.close();
  }

  private readingOf({ telegram, at }: Heard): Reading {
    if (Object.keys(telegram.values).length === 0 && !this.hasSaidEmpty) {
      this.hasSaidEmpty = true;
      this.options.onNotice?.("its telegrams say nothing of electricity, as a heat meter's do not");
    }
    return { ...this.models.readingOf(telegram), ageMs: this.clock.monotonic() - at };
  }
}
