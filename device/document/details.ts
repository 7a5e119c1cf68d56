import { setImmediate } from "node:timers/promises";
import { round } from "../../common/numbers.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import type { PointPath } from "../../shadow-sunspec/values/point-name.js";
import { TWIN } from "../cloud/twin.js";
import type { DeviceConfig } from "../config/schema.js";
import { within } from "../host/clock.js";
import { subjectOf } from "../host/log.js";
import { Repeater } from "../host/repeater.js";
import type { Context } from "../report/context.js";
import type { DeviceMap, DocumentSource, Reading } from "../sources/source.js";
import { Deadbands } from "./deadbands.js";
import { PartReporter } from "./parts.js";
import { removeSurplusParts } from "./surplus-parts.js";

/** The share of a poll's period for which it waits for a full read. On a slower line, alarms must not wait at all. */
const PATIENCE = 0.2;

/** Reads everything at the slow cadence, and keeps the parts of the current map. */
export class Details {
  private readonly repeater: Repeater;
  private map?: DeviceMap;
  private parts: PartReporter[] = [];
  private latest?: { document: SunSpecDocument; at: number };
  /** How long the last full read took, if it could have stood in for a poll. */
  private standInMs = Infinity;
  /** The full read that has just begun. */
  private reading?: Promise<Reading>;
  private failed = false;
  private surplus: "unchecked" | "checking" | "failed" | "gone" = "unchecked";

  constructor(
    private readonly context: Context,
    private readonly config: DeviceConfig,
    private readonly catalogue: Catalogue,
    private readonly source: DocumentSource,
    private readonly onFullReading: (document: SunSpecDocument) => void,
  ) {
    this.repeater = new Repeater(context.clock, config.detailSeconds * 1000, () => this.readAll());
  }

  /** The last full reading, unless it is overdue. */
  get recent(): SunSpecDocument | undefined {
    const { latest } = this;
    return latest && this.context.clock.monotonic() - latest.at < this.config.detailSeconds * 3000
      ? latest.document
      : undefined;
  }

  /** The same, if it is of this map and began no earlier than `since` (monotonic). */
  recentOf(map: DeviceMap, since: number): SunSpecDocument | undefined {
    return map === this.map && (this.latest?.at ?? since) >= since ? this.recent : undefined;
  }

  get settled(): boolean {
    return this.latest !== undefined && this.parts.every(({ sync }) => sync.settled);
  }

  /** Call after each good poll. */
  follow(map: DeviceMap, wasLost: boolean): void {
    const changed = map !== this.map;
    if (changed) this.adopt(map);
    const { link, faults } = this.context;
    if (this.surplus === "unchecked" && link.connected && !faults.of(TWIN)) void this.removeSurplus(map);
    if (changed || (wasLost && this.failed)) this.readNow();
  }

  /**
   * If a quick full read is due with this poll, begins it, and gives the poll its share. It gives nothing if the read
   * fails or turns out slow: the poll then asks for itself.
   */
  standIn(dueAt: number): Promise<Reading | undefined> | undefined {
    const { pollSeconds, detailSeconds } = this.config;
    const pollMs = pollSeconds * 1000;
    const isInStep = Number.isInteger(round(detailSeconds / pollSeconds, 6));
    if (!isInStep || this.standInMs > pollMs * PATIENCE) return undefined;
    // A read that would not wait for the next poll is brought forward, once. Its timer then stays half a poll behind.
    const begun = this.repeater.runEarly(dueAt + pollMs * 1.01, dueAt + pollMs / 2);
    if (!begun || !this.reading) return undefined;
    const share = this.reading.then(({ map, routine }) => routine && { map, document: routine() });
    return within(this.context.clock, pollMs * PATIENCE, share).catch(() => undefined);
  }

  readNow(): void {
    void this.repeater.runNow();
  }

  /** For other hardware, even if its map is the same. The next `follow` starts afresh. */
  forget(): void {
    this.map = this.latest = undefined;
  }

  /** Reads and reports at once the parts that hold these points. */
  async refresh(paths: PointPath[]): Promise<void> {
    const parts = this.parts.filter(({ selection }) =>
      paths.some(({ key, repeat, name }) =>
        (repeat === undefined ? selection[key]?.fixed : selection[key]?.repeating[repeat])?.includes(name),
      ),
    );
    const keys = new Set(parts.flatMap(({ selection }) => Object.keys(selection)));
    if (keys.size === 0) return;
    const document = await this.read(parts, () => this.source.readModels([...keys], "poll"), true);
    if (!document) this.readNow();
  }

  stop(): void {
    this.repeater.stop();
    for (const { sync } of this.parts) sync.stop();
  }

  private adopt(map: DeviceMap): void {
    const { name, deadbands, heartbeatSeconds, detailSeconds } = this.config;
    for (const { sync } of this.parts) sync.stop();
    const options = {
      deadbands: new Deadbands(deadbands, this.catalogue, true),
      // Half a period early, so that jitter cannot put the heartbeat off to the next read.
      heartbeatMs: (heartbeatSeconds - detailSeconds / 2) * 1000,
    };
    this.parts = map.plan
      .slice(1)
      .map((selection, at) => new PartReporter(this.context, name, at + 1, selection, options));
    this.map = map;
    this.latest = undefined;
    this.surplus = "unchecked";
  }

  private async readAll(): Promise<void> {
    const at = this.context.clock.monotonic();
    if (this.surplus === "failed") this.surplus = "unchecked";
    this.standInMs = Infinity;
    const document = await this.read(this.parts, async () => {
      const reading = await (this.reading = this.source.readAll());
      if (reading.routine) this.standInMs = this.context.clock.monotonic() - at;
      // A poll that shares it goes first: it may have an alarm, and the cells are judged by its current.
      return setImmediate(reading);
    });
    if (document) this.latest = { document, at };
    this.failed = !document;
    if (document && !this.repeater.stopped) this.onFullReading(document);
  }

  private async read(
    parts: PartReporter[],
    read: () => Promise<Reading>,
    urgent = false,
  ): Promise<SunSpecDocument | undefined> {
    const { clock, faults } = this.context;
    const subject = `${this.config.name} details`;
    const at = clock.monotonic();
    const expected = this.map;
    try {
      const { map, document } = await read();
      if (map !== expected) return undefined;
      const readMs = Math.round(clock.monotonic() - at);
      for (const part of parts) part.offer({ document, at, readMs, urgent });
      faults.clear(subject);
      return document;
    } catch (error) {
      // A device that is gone altogether has its own fault.
      if (!faults.of(subjectOf(this.config.name)) && this.failed && !this.repeater.stopped)
        faults.raiseError(subject, error);
      return undefined;
    }
  }

  private async removeSurplus(map: DeviceMap): Promise<void> {
    this.surplus = "checking";
    const removed = await removeSurplusParts(this.context, this.config.name, map.plan.length - 1).then(
      () => true,
      () => false,
    );
    if (map === this.map) this.surplus = removed ? "gone" : "failed";
  }
}
