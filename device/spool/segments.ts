import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { constants, gunzipSync, gzipSync } from "node:zlib";
import { replaceFile } from "../../common/node/replace-file.js";
import { type Decoded, decodeEntries, encodeEntries, type Entry } from "./entries.js";

const NAME = /^(\d+)-(\d+)\.gz$/;
const BLOCK_BYTES = 4096;
/** Keeps a thinned segment small enough to read into memory. */
const MAX_EVENTS = 2000;

export interface Segment {
  number: number;
  /** How often its readings have been halved. */
  level: number;
  /** As the disk counts it, in whole blocks. */
  bytes: number;
  /** Kept in memory, so that a full disk can still drain. After a restart they are sent again, harmlessly. */
  confirmed?: Set<number>;
}

const onDisk = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;

/** Every second reading, and all alarms with the readings that showed them. Lesser events give way first. */
function thinned(entries: Entry[]): Entry[] {
  const events = entries.filter(({ event }) => event);
  const isAlarm = ({ event }: Entry): boolean => event?.kind === "alarm";
  const kept = new Set(
    [...events.filter((entry) => !isAlarm(entry)), ...events.filter(isAlarm)].slice(-MAX_EVENTS),
  );
  const alarmTimes = new Set([...kept].filter(isAlarm).map(({ event }) => event?.timestamp));
  let position = 0;
  return entries.filter((entry) =>
    entry.reading ? alarmTimes.has(entry.reading.ts) || position++ % 2 === 0 : kept.has(entry),
  );
}

/** The older entries: compressed files, oldest first, each written whole. */
export class Segments {
  readonly list: Segment[] = [];

  constructor(private readonly folder: string) {}

  get bytes(): number {
    return this.list.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  load(): void {
    for (const name of existsSync(this.folder) ? readdirSync(this.folder) : []) {
      const [, number, level] = NAME.exec(name) ?? [];
      if (number)
        this.list.push({
          number: Number(number),
          level: Number(level),
          bytes: onDisk(statSync(join(this.folder, name)).size),
        });
    }
    this.list.sort((a, b) => a.number - b.number);
  }

  read(segment: Segment): Decoded {
    const path = this.path(segment);
    const compressed = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
    let text = "damaged";
    try {
      // A file that was cut short still gives what it has.
      text = gunzipSync(compressed, { finishFlush: constants.Z_SYNC_FLUSH }).toString();
    } catch {
      // Counted as one damaged line.
    }
    const decoded = decodeEntries(text, path);
    return { ...decoded, entries: decoded.entries.filter(({ id }) => !segment.confirmed?.has(id)) };
  }

  confirm(segment: Segment, ids: number[]): void {
    segment.confirmed = new Set([...(segment.confirmed ?? []), ...ids]);
    if (this.read(segment).entries.length === 0) this.replace(segment, []);
  }

  add(entries: Entry[]): void {
    const segment = { number: (this.list.at(-1)?.number ?? 0) + 1, level: 0, bytes: 0 };
    this.write(segment, entries);
    this.list.push(segment);
  }

  /** Replaces a segment's entries; with none left, removes it. */
  replace(segment: Segment, entries: Entry[]): void {
    if (!this.list.includes(segment)) return;
    if (entries.length > 0) return this.write(segment, entries);
    // Off the list first: on a read-only disk it must not be sent for ever.
    this.list.splice(this.list.indexOf(segment), 1);
    rmSync(this.path(segment), { force: true });
  }

  /** Makes one segment of the oldest two that have been thinned least. False if too few are left. */
  thin(): boolean {
    const older = this.list.slice(0, Math.max(2, Math.ceil(this.list.length * 0.75)));
    const pairs = older.slice(1).map((second, at) => ({ first: older[at] ?? second, second }));
    const pair = pairs.sort(
      (a, b) => Math.max(a.first.level, a.second.level) - Math.max(b.first.level, b.second.level),
    )[0];
    if (!pair) return false;
    const { first, second } = pair;
    const merged = { number: first.number, level: Math.max(first.level, second.level) + 1, bytes: 0 };
    this.write(merged, thinned([...this.read(first).entries, ...this.read(second).entries]));
    this.list.splice(this.list.indexOf(first), 0, merged);
    this.replace(first, []);
    this.replace(second, []);
    return true;
  }

  private write(segment: Segment, entries: Entry[]): void {
    const compressed = gzipSync(encodeEntries(entries));
    replaceFile(this.path(segment), compressed);
    segment.bytes = onDisk(compressed.length);
  }

  private path({ number, level }: Segment): string {
    return join(this.folder, `${String(number).padStart(8, "0")}-${level}.gz`);
  }
}
