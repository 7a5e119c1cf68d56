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
import {
  type Decoded,
  decodeEntries,
  encodeConfirmation,
  encodeEntry,
  type Entry,
  HEADER,
} from "./entries.js";

/** The file that takes each new entry and confirmation as one appended line. */
export class Journal {
  /** Entries appended since it was last emptied. */
  length = 0;
  private file?: number;
  private previous?: Entry;

  constructor(private readonly path: string) {}

  read(): Decoded {
    const decoded = decodeEntries(existsSync(this.path) ? readFileSync(this.path, "utf8") : "", this.path);
    this.length = decoded.written;
    return decoded;
  }

  append(entry: Entry): void {
    this.length++;
    this.write(encodeEntry(entry, this.previous));
    if (entry.reading) this.previous = entry;
  }

  confirm(ids: number[]): void {
    this.write(encodeConfirmation(ids));
  }

  sync(): void {
    if (this.file !== undefined) fdatasyncSync(this.file);
  }

  empty(): void {
    this.close();
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, "");
    this.length = 0;
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = this.previous = undefined;
  }

  private write(line: string): void {
    try {
      if (this.file === undefined) {
        mkdirSync(dirname(this.path), { recursive: true });
        this.file = openSync(this.path, "a", 0o600);
        // The line break ends whatever a failed write left behind.
        writeFileSync(this.file, `\n${HEADER}`);
      }
      writeFileSync(this.file, line);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
