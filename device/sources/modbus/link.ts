import type { Source } from "./source.js";

export const ADDRESSES = 0x10000;
/** Above the wire, input registers are numbered on from holding registers, so that one plan covers both. */
export const INPUT_REGISTERS = ADDRESSES;

export interface ReadRequest {
  function: 3 | 4;
  address: number;
  count: number;
}
export type Request = ReadRequest | { function: 6 | 16; address: number; registers: number[] };

export const readRequest = (address: number, count: number): ReadRequest => ({
  function: address >= INPUT_REGISTERS ? 4 : 3,
  address: address % ADDRESSES,
  count,
});

export const describeAddress = (address: number): string =>
  `${address >= INPUT_REGISTERS ? "input register" : "address"} ${address % ADDRESSES}`;

/** One open line. It takes one request at a time, and is not reused once it has closed. */
export interface Link {
  readonly isOpen: boolean;
  /** Resolves with the registers read. Always settles, and rejects only with a coded error. */
  send: (source: Source, request: Request) => Promise<number[]>;
  close: () => Promise<void>;
}

const DEFAULT_TIMEOUT_MS = { tcp: 2000, "rtu+tcp": 2000, rtu: 1000, dump: 0 };

export const timeoutOf = (source: Source): number => source.timeoutMs ?? DEFAULT_TIMEOUT_MS[source.kind];

/** How long this many bytes occupy a serial line, at up to 11 bits each. */
export const wireMs = (source: Source, bytes: number): number =>
  source.kind === "rtu" ? Math.ceil((bytes * 11_000) / source.baud) : 0;
