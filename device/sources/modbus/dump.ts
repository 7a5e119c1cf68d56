/** A device's registers as a file. */
import { UsageError } from "../../../common/error.js";
import { isObject } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { MARKER } from "../../../shadow-sunspec/codec/codec.js";
import { readJsonFile } from "../../host/text-file.js";
import { ADDRESSES, describeAddress, INPUT_REGISTERS } from "./link.js";
import { isBuiltIn } from "./settings.js";

/** Format 2 adds input registers. A dump that has none is written as format 1. */
export const DUMP_FORMAT = 2;
const MAX_DUMP_BYTES = 4 * 1024 * 1024;

export interface Block {
  /** Zero-based; input registers count on from `INPUT_REGISTERS`. */
  address: number;
  registers: number[];
}

export interface Dump {
  unitId: number;
  /** The built-in profile that it was saved by. */
  profile?: string;
  /** In address order, and not overlapping. */
  blocks: Block[];
}

/** People quote numbers, and write registers in hexadecimal. */
function wholeBelow(limit: number, value: unknown): number | undefined {
  const number = typeof value === "string" && /^\s*(\d+|0x[\da-f]+)\s*$/i.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isInteger(number) && number >= 0 && number < limit
    ? number
    : undefined;
}

export function loadDump(path: string): Dump {
  function refuse(problem: string): never {
    const fix = "Correct it, or save it again with `sunbridge scan --save`";
    throw new UsageError("DUMP_INVALID", `in the dump ${path}, ${problem}`, fix);
  }
  const whole = (value: unknown, limit: number, what: string): number =>
    wholeBelow(limit, value) ?? refuse(`${what} must be a whole number from 0 to ${limit - 1}`);

  const json = readJsonFile(path, "dump", MAX_DUMP_BYTES);
  const { format, unitId, profile, blocks: listed } = isObject(json) ? json : {};
  const version = whole(format ?? DUMP_FORMAT, ADDRESSES, "format");
  refuseNewer(`the dump ${path}`, version, DUMP_FORMAT, { code: "DUMP_INVALID", kind: UsageError });
  if (!Array.isArray(listed) || listed.length === 0) refuse('there must be a list of "blocks"');

  const blocks = listed.map((block: unknown, index): Block => {
    const where = `blocks[${index}]`;
    if (!isObject(block) || !Array.isArray(block.registers)) refuse(`${where} needs a list of "registers"`);
    const address = whole(block.address, ADDRESSES, `${where}.address`);
    if (address + block.registers.length > ADDRESSES) refuse(`${where} runs past address 65535`);
    const registers = block.registers.map((value, at) => whole(value, 0x10000, `${where}.registers[${at}]`));
    const table = wholeBelow(5, block.function ?? 3);
    if (table !== 3 && table !== 4) refuse(`${where}.function must be 3 or 4`);
    return { address: address + (table === 4 ? INPUT_REGISTERS : 0), registers };
  });
  blocks.sort((a, b) => a.address - b.address);
  let end = 0;
  for (const { address, registers } of blocks) {
    if (address < end) refuse(`two blocks hold ${describeAddress(address)}`);
    end = address + registers.length;
  }
  // A dump may come from a stranger, so it cannot name a file.
  if (profile !== undefined && (typeof profile !== "string" || !isBuiltIn(profile)))
    refuse('"profile" must name a built-in profile');
  return { unitId: whole(unitId ?? 1, 256, "unitId"), profile, blocks };
}

export const hasInputRegisters = ({ blocks }: Dump): boolean =>
  blocks.some(({ address }) => address >= INPUT_REGISTERS);

/** The address of the marker, if a block starts with it. */
export const baseOf = ({ blocks }: Dump): number | undefined =>
  blocks.find(
    ({ address, registers }) =>
      address < INPUT_REGISTERS && MARKER.every((word, at) => registers[at] === word),
  )?.address;

/** The file's text, with a line for each block. */
export function formatDump(dump: Dump, description: string): string {
  const { unitId, profile, blocks } = dump;
  const format = hasInputRegisters(dump) ? DUMP_FORMAT : 1;
  const heading = JSON.stringify({ format, description, unitId, profile }).slice(0, -1);
  const lines = blocks.map(({ address, registers }) =>
    JSON.stringify({
      function: address >= INPUT_REGISTERS ? 4 : undefined,
      address: address % ADDRESSES,
      registers,
    }),
  );
  return `${heading},"blocks":[\n${lines.join(",\n")}\n]}\n`;
}
