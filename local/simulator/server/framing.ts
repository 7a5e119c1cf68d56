/** Modbus frames, written apart from the client library so that the two cannot share a mistake. */
import type { ActiveFaults } from "../faults/table.js";

export interface Frame {
  unit: number;
  /** The function code and its data. */
  pdu: Buffer;
  /** The whole request. */
  bytes: Buffer;
}

export interface Framing {
  /** How many bytes the first frame takes: 0 while it is incomplete, −1 if these bytes start no frame. */
  measure: (bytes: Buffer) => number;
  unwrap: (bytes: Buffer) => Frame;
  wrap: (request: Frame, pdu: Buffer, faults: ActiveFaults) => Buffer;
}

const MAX_PDU = 253;
const TCP_HEADER = 6;

export const tcp: Framing = {
  measure(bytes) {
    if (bytes.length < TCP_HEADER) return 0;
    const length = bytes.readUInt16BE(4);
    if (bytes.readUInt16BE(2) !== 0 || length < 2 || length > MAX_PDU + 1) return -1;
    return bytes.length < TCP_HEADER + length ? 0 : TCP_HEADER + length;
  },
  unwrap: (bytes) => ({ unit: bytes.readUInt8(TCP_HEADER), pdu: bytes.subarray(TCP_HEADER + 1), bytes }),
  wrap({ bytes, unit }, pdu, faults) {
    const header = Buffer.alloc(TCP_HEADER + 1);
    header.writeUInt16BE(bytes.readUInt16BE(0) ^ (faults.wrongTransaction ? 0x4040 : 0), 0);
    header.writeUInt16BE(pdu.length + 1 + (faults.wrongLength ? 7 : 0), 4);
    header.writeUInt8(unit, TCP_HEADER);
    return Buffer.concat([header, pdu]);
  },
};

/** Over a frame with its checksum, this is 0. */
function crc(bytes: Buffer): number {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = sum & 1 ? (sum >> 1) ^ 0xa001 : sum >> 1;
  }
  return sum;
}

/** RTU has no length field: the function decides. For one that we do not know, take all that has come. */
function rtuLength(bytes: Buffer): number {
  const fn = bytes[1] ?? 1;
  if (fn >= 1 && fn <= 6) return 8;
  return fn === 15 || fn === 16 ? 9 + (bytes[6] ?? 0) : Math.max(4, bytes.length);
}

export const rtu: Framing = {
  measure(bytes) {
    const length = rtuLength(bytes);
    if (bytes.length < length) return 0;
    return crc(bytes.subarray(0, length)) === 0 ? length : -1;
  },
  unwrap: (bytes) => ({ unit: bytes.readUInt8(0), pdu: bytes.subarray(1, -2), bytes }),
  wrap({ unit }, pdu, faults) {
    const body = Buffer.concat([Buffer.of(unit), pdu]);
    const sum = crc(body) ^ (faults.badCrc ? 0x0101 : 0);
    return Buffer.concat([body, Buffer.of(sum & 0xff, sum >> 8)]);
  },
};
