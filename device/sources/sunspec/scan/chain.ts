/** Walks a map from header to header. */
import { codeOf, SunbridgeError } from "../../../../common/error.js";
import type { Catalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { END_MODEL_ID, MARKER } from "../../../../shadow-sunspec/codec/codec.js";
import { leadingSize } from "../../../../shadow-sunspec/codec/fit.js";
import { ADDRESSES } from "../../modbus/link.js";
import { nameOf } from "../../modbus/source.js";
import type { ModbusUnit } from "../../modbus/unit.js";
import { mapChanged, type Probe } from "../probe.js";
import { hasMarker } from "./base.js";

export const COMMON_MODEL = 1;
export const HEADER_SIZE = 2;
export const MAX_MODELS = 512;
/** The common model without its pad. */
const MIN_COMMON_LENGTH = 65;
const FIRST_VENDOR_MODEL = 64000;

export interface Header {
  /** Of the model's id register. */
  address: number;
  id: number;
  length: number;
  /** Only its id can be read. Its length is the standard's. */
  isHidden?: true;
}

export interface Chain {
  base: number;
  headers: Header[];
  /** What stands after the last model: an end marker, a zero, nothing, or something that makes no sense. */
  end: { address: number; registers: number[] };
  /** Why the walk had to stop short. */
  broken?: string;
}

export const bodyOf = ({ address }: Header): number => address + HEADER_SIZE;
export const endOf = (header: Header): number => bodyOf(header) + header.length;

export const hasEndMarker = ({ end }: Chain): boolean => end.registers[0] === END_MODEL_ID;

export interface Walk {
  unit: ModbusUnit;
  probe: Probe;
  catalogue: Catalogue;
  onModel?: (count: number) => void;
}

function malformed({ source }: ModbusUnit, problem: string): SunbridgeError {
  const fix = "Check the unit id and the base, or ask the maker for a firmware that corrects it";
  return new SunbridgeError("SUNSPEC_MALFORMED", `the SunSpec map of ${nameOf(source)} ${problem}`, fix);
}

/** Why these registers cannot be the header that follows `previous`. */
function whyNoHeader(
  [id = 0, length]: number[],
  catalogue: Catalogue,
  previous?: Header,
): string | undefined {
  if (id === MARKER[0] && length === MARKER[1]) return "the chain loops back to its marker";
  if (previous?.id === COMMON_MODEL && previous.length < MIN_COMMON_LENGTH && !catalogue(id))
    return `model 1 states a length of ${previous.length}, which does not lead to another model`;
  return id !== 0 && length === undefined ? `the length of model ${id} cannot be read` : undefined;
}

/** Some devices ignore an address that they lack. That counts as refusing only while the marker is answered. */
function hearingSilence(probe: Probe, base: number): Probe {
  return (address, count) =>
    probe(address, count).catch(async (error: unknown) => {
      if (codeOf(error) !== "MODBUS_TIMEOUT" || !(await hasMarker(probe, base))) throw error;
      return undefined;
    });
}

/** A model whose length is refused is taken to have no repeats, if another model then follows it. */
async function hiddenHeader(
  address: number,
  id: number,
  probe: Probe,
  catalogue: Catalogue,
): Promise<Header | undefined> {
  const definition = id === COMMON_MODEL ? undefined : catalogue(id);
  if (!definition) return undefined;
  const header: Header = { address, id, length: leadingSize(definition), isHidden: true };
  // A first repeat that can be read could pass for a header.
  if (endOf(header) >= ADDRESSES || (definition.groups.length > 0 && (await probe(bodyOf(header), 1))))
    return undefined;
  const [next = 0] = await readHeader(endOf(header), probe);
  return catalogue(next) || next >= FIRST_VENDOR_MODEL ? header : undefined;
}

/** Both registers, or the id alone, or nothing. */
async function readHeader(address: number, probe: Probe): Promise<number[]> {
  const whole = await probe(address, HEADER_SIZE);
  if (whole) return whole;
  // Some maps end in one register, where a read of two is refused.
  const id = await probe(address, 1);
  // Where the id can be read, the failure may have been a passing one.
  return id ? ((await probe(address, HEADER_SIZE)) ?? id) : [];
}

export async function walkChain(base: number, walk: Walk): Promise<Chain> {
  const { unit, catalogue, onModel } = walk;
  const probe = hearingSilence(walk.probe, base);
  const headers: Header[] = [];
  for (let address = base + MARKER.length; ;) {
    const registers = await readHeader(address, probe);
    // A device that has begun to refuse everything has not shown where its map ends.
    if (registers.length < HEADER_SIZE && !(await hasMarker(walk.probe, base))) throw mapChanged(unit);

    const [id = 0, length = 0] = registers;
    const hidden = registers.length === 1 ? await hiddenHeader(address, id, probe, catalogue) : undefined;
    const broken =
      hidden || id === END_MODEL_ID ? undefined : whyNoHeader(registers, catalogue, headers.at(-1));
    if (broken || id === END_MODEL_ID || id === 0) {
      if (headers.length === 0) throw malformed(unit, `has a marker at address ${base} but no model`);
      return { base, headers, end: { address, registers }, broken };
    }
    if (headers.length === MAX_MODELS) throw malformed(unit, `does not end within ${MAX_MODELS} models`);

    const header = hidden ?? { address, id, length };
    if (endOf(header) + HEADER_SIZE > ADDRESSES) {
      // One absurd length leaves the models before it good. Models that recur to the very end are a loop.
      if (headers.length === 0 || headers.some((other) => other.id === id && other.length === length))
        throw malformed(unit, "runs past address 65535");
      const broken = `model ${id} states a length of ${length}, which runs past address 65535`;
      return { base, headers, end: { address, registers }, broken };
    }
    headers.push(header);
    onModel?.(headers.length);
    address = endOf(header);
  }
}
