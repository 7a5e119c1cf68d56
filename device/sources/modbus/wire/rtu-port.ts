import { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import crc16 from "modbus-serial/utils/crc16.js";

const isRead = (code: number | undefined): boolean => code === 3 || code === 4;
const EXCEPTION_BYTES = 5;
const WRITE_REPLY_BYTES = 8;
const MAX_FRAME_BYTES = 256;

/**
 * RTU framing over any stream, as a modbus-serial port. The library's own ports keep old bytes, take the first
 * thing that looks like a reply without checking it, and take an adapter's echo for a confirmed write.
 */
export class RtuPort extends EventEmitter {
  readonly isOpen = true;
  /** Whether the adapter repeats each request. A read reveals it, and reads precede any write. */
  echoes = false;
  #request?: Buffer;
  #received = Buffer.alloc(0);
  #echoSeen = false;

  constructor(private readonly stream: Duplex) {
    super();
    stream.on("data", (bytes: Buffer) => this.#receive(bytes));
  }

  /** Whether anything but the echo has arrived since the last request. */
  get heardNoise(): boolean {
    return this.#received.length > 0;
  }

  open(done: () => void): void {
    done();
  }

  write(request: Buffer): void {
    this.#request = request;
    this.#received = Buffer.alloc(0);
    this.#echoSeen = false;
    this.stream.write(request);
  }

  #receive(bytes: Buffer): void {
    const request = this.#request;
    if (!request) return;
    this.#received = Buffer.concat([this.#received.subarray(-MAX_FRAME_BYTES), bytes]);
    if (!this.#echoSeen && (this.echoes || isRead(request[1]))) {
      const at = this.#received.indexOf(request);
      if (at >= 0) {
        this.echoes = this.#echoSeen = true;
        this.#received = this.#received.subarray(at + request.length);
      }
    }
    const reply = findReply(this.#received, request);
    if (!reply) return;
    this.#request = undefined;
    this.emit("data", reply);
  }
}

/** The first whole frame that can answer this request. Noise and other requests' replies are passed over. */
function findReply(received: Buffer, request: Buffer): Buffer | undefined {
  const [unit = 0, code = 0] = request;
  const dataBytes = request.readUInt16BE(4) * 2;
  for (let at = received.indexOf(unit); at >= 0; at = received.indexOf(unit, at + 1)) {
    let size = 0;
    if (received[at + 1] === (code | 0x80)) size = EXCEPTION_BYTES;
    else if (received[at + 1] !== code) continue;
    else if (!isRead(code)) size = WRITE_REPLY_BYTES;
    else if (received[at + 2] === dataBytes) size = dataBytes + 5;
    if (size === 0 || at + size > received.length) continue;
    const frame = received.subarray(at, at + size);
    if (crc16(frame.subarray(0, -2)) === frame.readUInt16LE(size - 2)) return frame;
  }
  return undefined;
}
