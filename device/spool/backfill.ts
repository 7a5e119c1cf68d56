import { parseObject } from "../../common/json.js";
import { finite } from "../../common/well-formed.js";
import type { DeviceKind } from "../../protocol/head.js";
import { ackTopic } from "../../protocol/names.js";
import type { Cloud } from "../cloud/cloud.js";
import { TWIN } from "../cloud/twin.js";
import { toBatch, withPacked } from "./batch.js";
import type { Entry } from "./entries.js";
import { type Answer, Lane, type Next, type Parcel } from "./lane.js";
import type { Backlog, Spool } from "./spool.js";

/** AWS takes 128 KB a message and 512 KB a second on a connection. */
const MAX_BATCH_BYTES = 96 * 1024;
/** How long to wait before asking an older stack again. */
export const OLDER_STACK_RETRY_MS = 3_600_000;
const MAX_PAUSE_MS = 3_600_000;

export interface BackfillSource {
  device: string;
  kindOf: (entries: Entry[]) => DeviceKind;
  spool: Spool;
  /** What may be sent now, if anything. */
  backlog: () => Backlog | undefined;
  /** After each acknowledgement. An older stack acknowledges stretches without storing them. */
  answered?: (isStored: boolean) => void;
}

const mayHoldEvents = ({ spool }: BackfillSource): boolean => spool.mayHoldEvents;

/**
 * Sends every device's spool through Basic Ingest. Entries leave a spool only when the Lambda has acknowledged them.
 * Events have a lane of their own, so that they never wait for readings that are paused or unanswered.
 */
export class Backfill {
  private sources: BackfillSource[] = [];
  private readonly finishing = new Map<BackfillSource, Lane>();
  private lanes: Lane[] = [];
  private readonly eventLane: Lane;
  /** Both monotonic. */
  private pausedUntil = -Infinity;
  private plainUntil = -Infinity;

  constructor(private readonly context: Cloud) {
    const { link, thing } = context;
    this.eventLane = this.openLane((failures) => this.nextEvents(failures));
    this.openLane((failures) =>
      this.nextOthers(
        this.sources.filter((source) => !this.finishing.has(source)),
        failures,
      ),
    );
    link.on("message", (topic, payload) => {
      if (topic !== ackTopic(thing)) return;
      const answer = parseObject(payload) ?? {};
      for (const lane of this.lanes) lane.take(answer);
    });
    link.on("down", () => this.lanes.forEach((lane) => lane.disconnected()));
  }

  add(source: BackfillSource): void {
    this.sources.push(source);
  }

  /** Call before its spool is opened again. An acknowledgement that is still due no longer counts. */
  remove(device: string): void {
    this.sources = this.sources.filter((source) => source.device !== device);
    for (const [source, lane] of this.finishing) {
      if (source.device !== device) continue;
      lane.stop();
      this.lanes = this.lanes.filter((other) => other !== lane);
      this.finishing.delete(source);
    }
  }

  /** Call when there may be something to send. */
  update(): void {
    if (this.context.link.connected) for (const lane of this.lanes) lane.update();
  }

  /** Gives a source a lane of its own, since a stop has no time for turns. Resolves when no more of it can go now. */
  finish(source: BackfillSource): Promise<void> {
    return new Promise((resolve) => {
      const lane = this.openLane((failures) => {
        const next = this.nextOthers([source], failures);
        if (typeof next !== "object" && !this.sources.some(mayHoldEvents)) resolve();
        return next;
      });
      this.finishing.set(source, lane);
      this.update();
    });
  }

  stop(): void {
    for (const lane of this.lanes.splice(0)) lane.stop();
  }

  private openLane(next: (failures: number) => Next): Lane {
    const lane = new Lane(this.context, next, () => this.update());
    this.lanes.push(lane);
    return lane;
  }

  private nextEvents(failures: number): Next {
    return this.firstOf(this.sources.filter(mayHoldEvents), failures, ({ event }) => event !== undefined);
  }

  private nextOthers(sources: BackfillSource[], failures: number): Next {
    const { clock, faults } = this.context;
    // Beside a twin, readings wait, so that two histories do not blend.
    if (faults.of(TWIN)) return undefined;
    // Any device's events go ahead of every device's readings, unless that is getting nowhere.
    if (this.eventLane.failures === 0 && this.sources.some(mayHoldEvents)) return undefined;
    const pauseMs = this.pausedUntil - clock.monotonic();
    if (pauseMs > 0) return pauseMs;
    const free = sources.filter((source) => !mayHoldEvents(source));
    return this.firstOf(free, failures, ({ event }) => event === undefined);
  }

  private firstOf(sources: BackfillSource[], failures: number, isWanted: (entry: Entry) => boolean): Next {
    for (const source of sources) {
      // Devices take turns.
      this.sources.push(...this.sources.splice(this.sources.indexOf(source), 1));
      const backlog = source.backlog();
      if (backlog?.searching) return 0;
      const entries = backlog?.entries.filter(isWanted) ?? [];
      if (entries.length > 0) return this.parcel(source, { ...backlog, entries }, failures);
    }
    return undefined;
  }

  private parcel(source: BackfillSource, { entries, segment }: Backlog, failures: number): Parcel {
    const { clock } = this.context;
    // A slow link gets smaller batches, until one arrives in time.
    const maxBytes = MAX_BATCH_BYTES / 2 ** Math.min(failures, 4);
    const { batch: plain, ids } = toBatch(entries, source.kindOf(entries), maxBytes);
    if (plain.events.length === 0) plain.canDefer = true;
    const batch = clock.monotonic() < this.plainUntil ? plain : withPacked(plain);
    const answered = (answer: Answer): void => {
      this.heed(answer);
      if (answer.deferred || !this.sources.includes(source)) return;
      if (batch.packed && answer.unpacked !== plain.readings.length) {
        this.plainUntil = clock.monotonic() + OLDER_STACK_RETRY_MS;
        return;
      }
      const isStored = answer.stretches === batch.stretches?.length;
      if (isStored) source.spool.confirm(ids, segment);
      source.answered?.(isStored);
    };
    return { device: source.device, batch, answered };
  }

  private heed({ skipped, deferred, pauseMs }: Answer): void {
    const { clock, faults, log, timeoutMs } = this.context;
    const asked = finite(pauseMs) ?? (deferred ? timeoutMs : 0);
    this.pausedUntil = Math.max(this.pausedUntil, clock.monotonic() + Math.min(asked, MAX_PAUSE_MS));
    if (this.lanes.every(({ failures }) => failures < 2)) faults.clear("backlog");
    if (Number(skipped) > 0)
      log.warn(
        { code: "BACKLOG_SKIPPED" },
        `the cloud could not store ${Number(skipped)} spooled items; the backlog function's log says why`,
      );
  }
}
