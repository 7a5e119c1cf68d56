/** Cuts a stream of bytes into telegrams, whatever its chunks and whatever lies between them. */

/** Several times the longest telegram, with a full text message. */
export const MAX_TELEGRAM_BYTES = 16_384;
const MAX_HEADER_BYTES = 128;
const CRC_DIGITS = 4;
const [LF, END] = [0x0a, 0x21];
const HEADER = /\/[a-z]{3}[^/!\r\n]*(?<!\))\r?\n$/i;
/** Noise and ciphertext make a first line every few KB, but never an OBIS code. */
const OBIS = /\d-\d:\d+\.\d/;

export interface Frame {
  /** From `/` to `!`, as they came. */
  bytes: Buffer;
  /** The digits after `!`, which an old meter leaves out. */
  crc: string;
  /** When its first line came. */
  at: number;
}

export type Framed = Frame | { damage: string };

/** A bridge that is set to eight data bits passes the parity on as the top bit. */
export const sevenBits = (bytes: Uint8Array): Buffer => Buffer.from(bytes.map((byte) => byte & 0x7f));

export class Framer {
  private readonly held = Buffer.alloc(MAX_TELEGRAM_BYTES);
  private length = 0;
  private lineStart = 0;
  /** Undefined between telegrams. */
  private startedAt?: number;
  /** Undefined before the `!`. */
  private crc?: string;

  push(chunk: Uint8Array, now: number): Framed[] {
    const found: Framed[] = [];
    for (const byte of chunk) {
      if (this.crc !== undefined && this.takeCrc(this.crc, byte, found)) continue;
      if (this.length === MAX_TELEGRAM_BYTES) this.overflow(found);
      this.held[this.length++] = byte;
      const isFirstOfLine = this.length === this.lineStart + 1;
      if ((byte & 0x7f) === LF) this.endLine(now, found);
      else if ((byte & 0x7f) === END && isFirstOfLine && this.startedAt !== undefined) this.crc = "";
    }
    return found;
  }

  /** Whether the byte was a digit of the CRC. Any other may begin the next telegram. */
  private takeCrc(digits: string, byte: number, found: Framed[]): boolean {
    const character = String.fromCharCode(byte & 0x7f);
    const isDigit = /[\da-f]/i.test(character);
    const crc = (this.crc = isDigit ? digits + character : digits);
    if (isDigit && crc.length < CRC_DIGITS) return true;
    const bytes = Buffer.from(this.held.subarray(0, this.length));
    const isWhole = crc !== "" || "\r\n".includes(character);
    this.finish(found, isWhole ? { bytes, crc, at: this.startedAt ?? 0 } : { damage: "its end is garbled" });
    this.startedAt = this.crc = undefined;
    this.keepLast(0);
    return isDigit;
  }

  private endLine(now: number, found: Framed[]): void {
    const line = this.held.subarray(Math.max(this.lineStart, this.length - MAX_HEADER_BYTES), this.length);
    const header = HEADER.exec(sevenBits(line).toString("latin1"))?.[0];
    if (header) {
      this.finish(found, { damage: "it is cut short" });
      this.startedAt = now;
      this.keepLast(header.length);
    } else if (this.startedAt === undefined) this.keepLast(0);
    this.lineStart = this.length;
  }

  private overflow(found: Framed[]): void {
    this.finish(found, { damage: `it is over ${MAX_TELEGRAM_BYTES} bytes long` });
    this.startedAt = undefined;
    this.keepLast(MAX_HEADER_BYTES);
  }

  private finish(found: Framed[], framed: Framed): void {
    if (this.startedAt === undefined) return;
    if (OBIS.test(sevenBits(this.held.subarray(0, this.length)).toString("latin1"))) found.push(framed);
  }

  private keepLast(count: number): void {
    this.held.copyWithin(0, this.length - count, this.length);
    this.length = count;
    this.lineStart = 0;
  }
}
