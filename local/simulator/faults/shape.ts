/** Faults in the shape of the map. They rearrange the device's registers, so values go on moving and writes land. */
import { END_MODEL_ID, MARKER } from "../../../shadow-sunspec/codec/codec.js";
import type { MappedModel } from "../mapped-model.js";
import { type RegisterMap, UNMAPPED } from "../register-map.js";
import { draftBodies } from "./draft3.js";
import type { ActiveFaults } from "./table.js";

/** What a served register shows: the device's register at an address, or a constant. */
export type Source = number | { constant: number };

/** The source of each served address, and the model that it belongs to, counting headers. */
export interface Shape {
  sourceAt: (address: number) => Source | undefined;
  modelAt: (address: number) => unknown;
}

export interface ServedModel {
  id: number;
  body: Source[];
  statedLength?: number;
}

const ADDRESSES = 0x10000;
const VENDOR_ID = 64901;
const BANK_FIXED_SIZE = 26;
const BANK_REPEAT_SIZE = 32;

const constants = (...values: number[]): Source[] => values.map((constant) => ({ constant }));
const filler = (length: number): Source[] => constants(...Array<number>(length).fill(1));

const hidden = (id: number, length: number): ServedModel => ({
  id,
  body: constants(...Array<number>(length).fill(UNMAPPED)),
  statedLength: UNMAPPED,
});

function shortRepeats(body: Source[], repeatSize: number): Source[] {
  return body.filter(
    (_, at) => at < BANK_FIXED_SIZE || (at - BANK_FIXED_SIZE) % BANK_REPEAT_SIZE < repeatSize,
  );
}

function served(model: MappedModel, map: RegisterMap, faults: ActiveFaults): ServedModel[] {
  const { id, address, length } = model;
  const body: Source[] = Array.from({ length }, (_, at) => address + at);
  const count = model.slot("NStr") ?? model.slot("NMod");
  if (count && faults.wrongCount !== undefined) body[count.offset] = { constant: faults.wrongCount };

  if (id === 1 && faults.privateCommon) return [{ id, body: body.slice(0, 13), statedLength: 15 }];
  if (id === 1 && faults.shortCommon) return [{ id, body: body.slice(0, 65) }];
  if ((id === 802 || id === 803) && faults.draft3) return draftBodies(model, map);
  if (id === 803 && faults.shortStrings) return [{ id, body: shortRepeats(body, 28) }];
  return [{ id, body }];
}

/** What follows the models, given the registers that they and the marker take. */
function ending(faults: ActiveFaults, used: number): Source[] {
  if (faults.noEndMarker) return [];
  if (faults.zeroEnd) return constants(0);
  if (faults.loopingChain) return constants(VENDOR_ID, ADDRESSES - used);
  if (faults.overrun) return constants(VENDOR_ID, 0xffff);
  if (faults.vendorRegisters) return constants(END_MODEL_ID, 0, 0x86a0, 0x0001, 0x4000, 0x459c);
  return faults.endlessChain ? [] : constants(END_MODEL_ID, 0);
}

export const trueShape = (map: RegisterMap): Shape => ({
  sourceAt: (address) => address,
  modelAt: (address) =>
    map.models.find((model) => address >= model.address - 2 && address < model.address + model.length),
});

export function faultyShape(map: RegisterMap, faults: ActiveFaults): Shape {
  if (faults.notSunSpec)
    return { sourceAt: (address) => ({ constant: address % 251 }), modelAt: () => undefined };
  const chain = map.models.flatMap((model) => served(model, map, faults));
  if (faults.extraModel !== undefined) chain.splice(1, 0, { id: faults.extraModel, body: filler(10) });
  if (faults.hiddenModels) chain.splice(1, 0, hidden(3, 58), hidden(6, 90));

  const sources = constants(...MARKER);
  const owners: (ServedModel | undefined)[] = [undefined, undefined];
  for (const model of chain) {
    for (const source of [...constants(model.id, model.statedLength ?? model.body.length), ...model.body]) {
      sources.push(source);
      owners.push(model);
    }
  }
  sources.push(...ending(faults, sources.length));

  const { base = map.marker ?? map.base, mirror } = faults;
  const indexOf = (address: number): number =>
    mirror !== undefined && address >= mirror && address < mirror + sources.length
      ? address - mirror
      : address - base;
  return {
    modelAt: (address) => owners[indexOf(address)],
    sourceAt(address) {
      const beyond = indexOf(address) - sources.length;
      if (beyond < 0) return sources[indexOf(address)];
      if (faults.endlessChain) return { constant: beyond % 2 === 0 ? VENDOR_ID : 0 };
      // The looping model's body is readable, so only the reader's own arithmetic can stop it.
      return faults.loopingChain ? { constant: 0 } : undefined;
    },
  };
}
