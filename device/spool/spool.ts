import { join } from "node:path";
import { UsageError } from "../../common/error.js";
import { BACKLOG_MAX_READINGS } from "../../protocol/backlog.js";
import type { Cancel, Clock } from "../host/clock.js";
import { diskError } from "../host/disk.js";
import type { Faults } from "../host/log.js";
import type { Entry } from "./entries.js";
import { Journal } from "./journal.js";
import { type Segment, Segments } from "./segments.js";

/** A reading that AWS confirms within this time never costs a sync. A power cut can lose this much. */
const SYNC_AFTER_MS = 30_000;
/** What is kept in memory while the disk cannot be written. */
const MAX_IN_MEMORY = 1000;
/** The journal's share of the limit. */
const JOURNAL_BYTES = 128 * 1024;

export interface SpoolOptions {
  folder: string;
  /** Names the spool in warnings. */
  subject: string;
  limitBytes: number;
  clock: Clock;
  faults: Faults;
}

/** Entries to send, and the segment that they came from, if any. */
export interface Backlog {
  entries: Entry[];
  segment?: Segment;
}

/** Holds one device's readings and events until the cloud has confirmed them. A failing disk never stops it. */
export class Spool {
  /** The last reading of the previous run, confirmed or not. */
  readonly lastRun?: Entry;
  /** Entries of this run have this id or a higher one. */
  readonly firstId: number;
  /** The journal's unconfirmed entries. */
  private recent: Entry[] = [];
  private readonly journal: Journal;
  private readonly segments: Segments;
  private nextId: number;
  private cancelTimer?: Cancel;

  constructor(private readonly options: SpoolOptions) {
    this.journal = new Journal(join(options.folder, "journal"));
    this.segments = new Segments(options.folder);
    const found = this.onDisk(() => {
      this.segments.load();
      return this.journal.read();
    });
    const newest = this.segments.list.at(-1);
    const sealed = newest && this.onDisk(() => this.segments.read(newest));
    this.recent = found?.entries ?? [];
    this.lastRun = found?.last ?? sealed?.last;
    this.firstId = this.nextId =
      Math.max(
        0,
        this.lastRun?.id ?? 0,
        ...[...this.recent, ...(sealed?.entries ?? [])].map(({ id }) => id),
      ) + 1;
  }

  get size(): { recent: number; segments: number; bytes: number } {
    return { recent: this.recent.length, segments: this.segments.list.length, bytes: this.segments.bytes };
  }

  append(content: Omit<Entry, "id">): number {
    if (Math.max(this.journal.length, this.recent.length) >= BACKLOG_MAX_READINGS) this.seal();
    const entry = { id: this.nextId++, ...content };
    this.recent.push(entry);
    // Readings give way to events.
    if (this.recent.length > MAX_IN_MEMORY)
      this.recent.splice(
        Math.max(
          0,
          this.recent.findIndex(({ reading }) => reading),
        ),
        1,
      );
    this.onDisk(() => {
      this.journal.append(entry);
      if (this.journal.length <= BACKLOG_MAX_READINGS) this.options.faults.clear(this.options.subject);
    });
    this.cancelTimer ??= this.options.clock.after(SYNC_AFTER_MS, () => this.sync());
    return entry.id;
  }

  /** The id of the unconfirmed reading with this `ts`, if it is still in the journal. */
  recentReading(ts: number): number | undefined {
    return this.recent.findLast(({ reading }) => reading?.ts === ts)?.id;
  }

  /** The next entries to send, without the reading that is on its way through the shadow. Events are urgent. */
  backlog(liveId?: number): Backlog {
    const entries = this.recent.filter(({ id }) => id !== liveId);
    const segment = this.segments.list[0];
    if (!segment || entries.some(({ event }) => event)) return { entries };
    const stored = this.onDisk(() => this.segments.read(segment));
    if (stored?.damaged)
      this.warn(
        "SPOOL_DAMAGED",
        `part of a file in ${this.options.folder} is damaged and is skipped. Check the disk.`,
      );
    if (stored?.entries.length !== 0) return stored ? { entries: stored.entries, segment } : { entries };
    this.onDisk(() => this.segments.replace(segment, []));
    return this.backlog(liveId);
  }

  confirm(ids: number[], segment?: Segment): void {
    if (segment) {
      this.onDisk(() => this.segments.confirm(segment, ids));
      if (this.segments.list.length === 0) this.options.faults.clear(`${this.options.subject} backlog`);
      return;
    }
    this.recent = this.recent.filter(({ id }) => !ids.includes(id));
    this.onDisk(() => this.journal.confirm(ids));
    if (this.recent.length === 0) this.cancelSync();
  }

  /** Adds what the shadow was ahead by to the totals that were counted without it. */
  addToTotals(chargeWh: number, dischargeWh: number): void {
    this.amend((entry) => {
      const { provisional, reading, ...rest } = entry;
      const counted: { chargeWh?: number; dischargeWh?: number } | undefined =
        provisional ?? (entry.id >= this.firstId ? reading?.derived : undefined);
      if (!reading || counted?.chargeWh === undefined) return entry;
      const totals = {
        chargeWh: counted.chargeWh + chargeWh,
        dischargeWh: (counted.dischargeWh ?? 0) + dischargeWh,
      };
      return { ...rest, reading: { ...reading, derived: { ...reading.derived, ...totals } } };
    });
  }

  /** Rewrites entries. Only the newest can need it, so it stops at the first segment that does not. */
  amend(change: (entry: Entry) => Entry): void {
    const amended = (entries: Entry[]): Entry[] | undefined => {
      const changed = entries.map(change);
      return changed.some((entry, at) => entry !== entries[at]) ? changed : undefined;
    };
    const before = this.recent;
    this.recent = amended(before) ?? before;
    this.onDisk(() => {
      // In the journal, a later line with the same id replaces an earlier one.
      for (const entry of this.recent) if (!before.includes(entry)) this.journal.append(entry);
      for (const segment of this.segments.list.toReversed()) {
        const entries = amended(this.segments.read(segment).entries);
        if (!entries) break;
        this.segments.replace(segment, entries);
      }
    });
  }

  /** Makes what is unconfirmed safe from a power cut. */
  sync(): void {
    this.cancelSync();
    if (this.recent.length > 0) this.onDisk(() => this.journal.sync());
  }

  close(): void {
    this.sync();
    this.onDisk(() => this.journal.close());
  }

  /** Moves what is unconfirmed from the journal into a segment. */
  private seal(): void {
    const { limitBytes } = this.options;
    this.onDisk(() => {
      if (this.recent.length > 0) this.segments.add(this.recent);
      this.recent = [];
      this.journal.empty();
      while (this.segments.bytes + JOURNAL_BYTES > limitBytes && this.segments.thin()) {
        this.warn(
          "SPOOL_THINNING",
          `the spool has reached ${limitBytes / 2 ** 20} MB, so its oldest readings are being thinned; alarms are kept. Restore the link, or raise \`spoolMegabytes\`.`,
        );
      }
    });
  }

  private cancelSync(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
  }

  private warn(code: string, message: string): void {
    this.options.faults.raise(`${this.options.subject} backlog`, code, message);
  }

  private onDisk<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof UsageError) throw error;
      this.options.faults.raiseError(this.options.subject, diskError(this.options.folder, error));
      return undefined;
    }
  }
}
