import {
  closeSync,
  existsSync,
  fdatasyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { diff } from "../../shadow-sunspec/shadows/patch.js";
import { type Decoded, decodeEntries, type Entry } from "./entries.js";
import { HEADER, toLine } from "./lines.js";

/** The most that damage to both copies of a base can cost. */
const ENTRIES_PER_BASE = 50;

const encode = (record: object): string => toLine(JSON.stringify(record));

/** The file that takes each new entry and confirmation as one appended line. */
export class Journal {
  /** Entries appended since it was last emptied. */
  length = 0;
  private file?: number;
  private base?: Entry;

  constructor(readonly path: string) {}

  read(): Decoded {
    const decoded = decodeEntries(existsSync(this.path) ? readFileSync(this.path, "utf8") : "", this.path);
    this.length = decoded.written;
    return decoded;
  }

  append(entry: Entry): void {
    this.length++;
    if (!entry.reading) return this.write(encode({ entry }));
    if (!this.base || entry.id - this.base.id >= ENTRIES_PER_BASE) {
      this.write(encode({ base: entry }).repeat(2));
      this.base = entry;
    }
    this.write(encode({ on: this.base.id, patch: diff(this.base, entry) }));
  }

  confirm(ids: number[]): void {
    this.write(encode({ confirmed: ids }));
  }

  sync(): void {
    if (this.file !== undefined) fdatasyncSync(this.file);
  }

  empty(): void {
    this.close();
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, HEADER, { mode: 0o600 });
    this.length = 0;
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = this.base = undefined;
  }

  private write(line: string): void {
    try {
      if (this.file === undefined) {
        mkdirSync(dirname(this.path), { recursive: true });
        this.file = openSync(this.path, "a", 0o600);
        writeFileSync(this.file, HEADER);
      }
      writeFileSync(this.file, line);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
