/** A device's registers as a file. */
import { UsageError } from "../../../common/error.js";
import { isObject } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { MARKER } from "../../../shadow-sunspec/codec/codec.js";
import { readJsonFile } from "../../host/text-file.js";

export const DUMP_FORMAT = 1;
export const ADDRESSES = 0x10000;
const MAX_DUMP_BYTES = 4 * 1024 * 1024;

export interface Block {
  /** Zero-based. */
  address: number;
  registers: number[];
}

export interface Dump {
  unitId: number;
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
  const { format, unitId, blocks: listed } = isObject(json) ? json : {};
  const version = whole(format ?? DUMP_FORMAT, ADDRESSES, "format");
  refuseNewer(`the dump ${path}`, version, DUMP_FORMAT, { code: "DUMP_INVALID", kind: UsageError });
  if (!Array.isArray(listed) || listed.length === 0) refuse('there must be a list of "blocks"');

  const blocks = listed.map((block: unknown, index): Block => {
    const where = `blocks[${index}]`;
    if (!isObject(block) || !Array.isArray(block.registers)) refuse(`${where} needs a list of "registers"`);
    const address = whole(block.address, ADDRESSES, `${where}.address`);
    if (address + block.registers.length > ADDRESSES) refuse(`${where} runs past address 65535`);
    const registers = block.registers.map((value, at) => whole(value, 0x10000, `${where}.registers[${at}]`));
    return { address, registers };
  });
  blocks.sort((a, b) => a.address - b.address);
  let end = 0;
  for (const { address, registers } of blocks) {
    if (address < end) refuse(`two blocks hold address ${address}`);
    end = address + registers.length;
  }
  return { unitId: whole(unitId ?? 1, 256, "unitId"), blocks };
}

/** The address of the marker, if a block starts with it. */
export const baseOf = ({ blocks }: Dump): number | undefined =>
  blocks.find(({ registers }) => MARKER.every((word, at) => registers[at] === word))?.address;

/** The file's text, with a line for each block. */
export function formatDump({ unitId, blocks }: Dump, description: string): string {
  const heading = JSON.stringify({ format: DUMP_FORMAT, description, unitId }).slice(0, -1);
  return `${heading},"blocks":[\n${blocks.map((block) => JSON.stringify(block)).join(",\n")}\n]}\n`;
}
