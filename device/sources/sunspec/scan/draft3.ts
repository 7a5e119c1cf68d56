/** Shows the battery models of MESA Draft 3 as today's 802 and 803. What has no sure equivalent is left out. */
import { standardCatalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { findPoint } from "../../../../shadow-sunspec/catalogue/definition.js";
import type { Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../../../shadow-sunspec/catalogue/point-types.js";
import { type DecodedModel, fillModel } from "../../../../shadow-sunspec/codec/codec.js";
import { scaleFactorsAreSane } from "../../../../shadow-sunspec/codec/fit.js";
import { layoutOf } from "../../synthetic.js";
import type { RegisterImage } from "../read/image.js";
import { COMMON_MODEL, type Header } from "./chain.js";
import type { MappedModel } from "./map.js";

const BANK_SIZE = 16;
const STRING_SIZE = 16;
const NO_BITS = 0xffff_ffff;

/** By the draft's model, where today's points are. `Evt` is 801's share of `Evt1`. */
// prettier-ignore
const OFFSETS: Record<number, Record<string, number>> = {
  801: {
    WHRtg: 1, WChaRteMax: 2, WDisChaRteMax: 3, DisChaRte: 4, SoCMax: 5, SoCMin: 6, SocRsvMax: 7, SoCRsvMin: 8,
    SoC: 9, ChaSt: 10, LocRemCtl: 11, Evt: 12, Hb: 14, CtrlHb: 15, AlmRst: 16,
    WHRtg_SF: 17, WChaDisChaMax_SF: 18, DisChaRte_SF: 19, SoC_SF: 20,
  },
  802: {
    Typ: 0, State: 1, NCyc: 2, SoH: 4, Evt1: 5, V: 9, AChaMax: 10, ADisChaMax: 11, ReqInvState: 12, ReqW: 13,
    SetOp: 14, SetInvState: 15, SoH_SF: 16, V_SF: 17, AMax_SF: 18, W_SF: 19,
  },
  803: {
    NStrCon: 0, CellVMax: 1, CellVMin: 3, ModTmpMax: 5, ModTmpMin: 7, A: 9, StrAMax: 10, StrAMin: 11,
    CellV_SF: 12, ModTmp_SF: 13, A_SF: 14, SoH_SF: 15,
  },
};
// prettier-ignore
const STRING_OFFSETS: Record<string, number> = {
  StrNMod: 0, StrSoC: 1, StrSoH: 2, StrA: 3, StrCellVMax: 4, StrCellVMin: 5, StrModTmpMax: 7, StrModTmpMin: 8,
  StrEvt1: 10, StrConFail: 14,
};

/** Today's bit for each of the draft's. The first nine are alike in the battery and its strings. */
const FIRST_BITS = { 1: 0, 2: 1, 3: 3, 4: 2, 5: 4, 6: 5, 7: 7, 8: 6, 9: 8 };
const MOVED_BITS: Record<string, Record<string, Record<number, number>>> = {
  Evt1: {
    Evt: { 1: 14, 2: 13, 3: 16, 4: 15 },
    Evt1: { ...FIRST_BITS, 10: 17, 11: 24, 12: 9, 13: 11, 14: 10, 15: 12, 16: 20, 17: 21, 18: 25 },
  },
  StrEvt1: { StrEvt1: { ...FIRST_BITS, 10: 9, 11: 11, 12: 10, 13: 12, 14: 20, 15: 21, 18: 25, 19: 26 } },
  StrSt: { StrEvt1: { 16: 1, 17: 0 } },
};
/** Codes that have been given a meaning since the draft. */
const LATER_CODES: Record<string, number[]> = { Typ: [1], State: [6, 99], StrConFail: [4, 5, 6, 7, 8] };

/** It takes its size and scale factor from today's point, so that a value is read whole and with its factor. */
function sourceSlot(name: string, offset: number, repeat?: string): Slot {
  const today = [802, 803]
    .flatMap((id) => standardCatalogue(id) ?? [])
    .map((model) => findPoint(model, name === "Evt" ? "Evt1" : name, repeat));
  return { point: { name, size: 1, type: "sunssf" }, ...today.find(Boolean), name, offset, repeat };
}

const stringsIn = ({ id, length }: Header): number => (id === 803 ? (length - BANK_SIZE) / STRING_SIZE : 0);

const hasDraftLength = (header: Header): boolean =>
  header.id === 803
    ? Number.isInteger(stringsIn(header)) && stringsIn(header) >= 0
    : header.length === { 801: 22, 802: 20 }[header.id];

/** A draft model as it lies in the registers. One of another length has no slots. */
export function draftSlots(header: Header): Slot[] {
  if (!hasDraftLength(header)) return [];
  const strings = Array.from({ length: stringsIn(header) }, (_, at) =>
    Object.entries(STRING_OFFSETS).map(([name, offset]) =>
      sourceSlot(name, BANK_SIZE + at * STRING_SIZE + offset, String(at)),
    ),
  );
  const fixed = Object.entries(OFFSETS[header.id] ?? {}).map(([name, offset]) => sourceSlot(name, offset));
  return [...fixed, ...strings.flat()];
}

/** The first of `sources` that has this point, and its offset there. */
function find(sources: MappedModel[], name: string, repeat?: string): [MappedModel, number] | undefined {
  for (const source of sources) {
    const offset = (repeat === undefined ? OFFSETS[source.id] : STRING_OFFSETS)?.[name];
    const start = repeat === undefined ? 0 : BANK_SIZE + Number(repeat) * STRING_SIZE;
    if (offset !== undefined) return [source, start + offset];
  }
  return undefined;
}

function present(model: MappedModel, sources: MappedModel[]): MappedModel {
  const isGiven = ({ name, repeat }: Slot): boolean =>
    name === "NStr" || !!find(sources, name === "StrSt" ? "StrEvt1" : name, repeat);
  const { slots } = layoutOf(model.id, isGiven, stringsIn(model));
  return { ...model, slots, sources, problem: "it is in a draft layout, and is shown in today's" };
}

/** One battery's models. Another begins at a model 1, or where an 801 or 802 comes again. */
function batteries(models: MappedModel[]): MappedModel[][] {
  const groups: MappedModel[][] = [[]];
  for (const model of models) {
    const isAgain = [801, 802].includes(model.id) && groups.at(-1)?.some(({ id }) => id === model.id);
    if (model.id === COMMON_MODEL || isAgain) groups.push([]);
    groups.at(-1)?.push(model);
  }
  return groups;
}

/** `models` have their `draftSlots`, whose scale factors are in `image`. All keep their keys. */
export function presentDrafts(
  models: MappedModel[],
  isDraft: (model: Header) => boolean,
  image: RegisterImage,
): MappedModel[] {
  const isSound = (model: MappedModel): boolean =>
    model.slots.length > 0 && scaleFactorsAreSane(model.slots, image.body(model));
  return batteries(models).flatMap((group) => {
    const only = (id: number): MappedModel[] => {
      const found = group.filter((model) => model.id === id);
      return found.length === 1 ? found.filter(isSound) : [];
    };
    return group.map((model) => {
      if (!isDraft(model)) return model;
      if (model.id === 802 && isSound(model)) return present(model, [model, ...only(801), ...only(803)]);
      if (model.id === 803 && isSound(model)) return present(model, [model]);
      const isShown = model.id === 801 && isSound(model) && only(802).length > 0;
      const outcome = isShown ? "and its points are shown in 802" : "so it is not decoded";
      return { ...model, slots: [], problem: `it is in a draft layout, ${outcome}` };
    });
  });
}

/** `readable` are those of the model's sources that were read into `image`. */
export function decodeDraft(
  model: MappedModel,
  slots: Slot[],
  readable: MappedModel[],
  image: RegisterImage,
): DecodedModel {
  const valueOf = ({ point, repeat }: Slot, name: string): number | undefined => {
    const [source, offset = 0] = find(readable, name, repeat) ?? [];
    return source && Number(pointTypes[point.type].decode(image.body(source), offset, point.size));
  };
  function movedBits(slot: Slot, fields: Record<string, Record<number, number>>): number | undefined {
    let bits: number | undefined;
    for (const [name, moves] of Object.entries(fields)) {
      const field = valueOf(slot, name) ?? NO_BITS;
      if (field === NO_BITS) continue;
      bits ??= 0;
      for (const [from, to] of Object.entries(moves)) bits |= ((field >>> Number(from)) & 1) << to;
    }
    return bits;
  }
  function translated(slot: Slot): number | undefined {
    const { name } = slot;
    if (name === "NStr") return stringsIn(model);
    // A string's state of charge is in whole percent.
    if (name === "SoC_SF" && model.id === 803) return 0;
    if (MOVED_BITS[name]) return movedBits(slot, MOVED_BITS[name]);
    const value = valueOf(slot, name);
    return LATER_CODES[name]?.includes(value ?? NaN) ? undefined : value;
  }
  return fillModel(model.id, slots, (slot) => translated(slot) ?? pointTypes[slot.point.type].notImplemented);
}
