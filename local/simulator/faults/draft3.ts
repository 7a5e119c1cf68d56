/** A battery's 802 and 803 as MESA Draft 3 laid them out. */
import type { MappedModel } from "../mapped-model.js";
import type { RegisterMap } from "../register-map.js";
import type { ServedModel, Source } from "./shape.js";

/** Today's points in the draft's order. `-` is a register that is not implemented, and a number is itself. */
const LAYOUTS = {
  storage:
    "91 WHRtg WChaRteMax WDisChaRteMax DisChaRte SoCMax SoCMin SocRsvMax SoCRsvMin SoC ChaSt LocRemCtl Evt Hb CtrlHb " +
    "AlmRst WHRtg_SF WChaDisChaMax_SF DisChaRte_SF SoC_SF 32768",
  battery:
    "Typ State NCyc SoH Evt1 0 0 V AChaMax ADisChaMax ReqInvState ReqW SetOp SetInvState SoH_SF V_SF AMax_SF W_SF",
  bank: "NStrCon CellVMax - CellVMin - ModTmpMax - ModTmpMin - A StrAMax StrAMin CellV_SF ModTmp_SF A_SF SoH_SF",
  string:
    "StrNMod StrSoC StrSoH StrA StrCellVMax StrCellVMin - StrModTmpMax StrModTmpMin - StrEvt1 0 0 StrConFail StrSetEna",
};

/** For each of the draft's bits from 1 on, today's. A string's `StrSt` counts on from 32. */
const BITS: Record<string, number[]> = {
  Evt: [14, 13, 16, 15],
  Evt1: [0, 1, 3, 2, 4, 5, 7, 6, 8, 17, 24, 9, 11, 10, 12, 20, 21, 25],
  StrEvt1: [0, 1, 3, 2, 4, 5, 7, 6, 8, 9, 11, 10, 12, 20, 21, 33, 32, 25, 26],
};

function registersOf(name: string, models: MappedModel[], repeat: number): Source[] {
  const [own] = models;
  if (BITS[name]) {
    const fields = [name === "Evt" ? "Evt1" : name, "StrSt"].map((field) => own?.get(field, repeat) ?? 0);
    const isSet = (bit: number): number => ((fields[bit >> 5] ?? 0) >>> bit) & 1;
    const bits = BITS[name].reduce((sum, bit, at) => sum | (isSet(bit) << (at + 1)), 0);
    return [{ constant: bits >>> 16 }, { constant: bits & 0xffff }];
  }
  const percent = name === "StrSoC" ? own?.get(name, repeat) : undefined;
  if (own && percent !== undefined) return [{ constant: Math.round(percent * own.step(name)) }];
  const model = models.find((candidate) => candidate.slot(name, repeat));
  const slot = model?.slot(name, repeat);
  if (!model || !slot)
    return [{ constant: /^\d/.test(name) ? Number(name) : name === "A" ? 0x8000 : 0xffff }];
  // The bank shows the battery's current and cells under its own scale factors.
  const raw = model.get(name);
  if (model !== own && raw !== undefined && typeof slot.sf === "string")
    return [
      { constant: Math.round(raw * 10 ** ((model.get(slot.sf) ?? 0) - (own?.get(slot.sf) ?? 0))) & 0xffff },
    ];
  return Array.from({ length: slot.point.size }, (_, at) => model.address + slot.offset + at);
}

export function draftBodies(model: MappedModel, map: RegisterMap): ServedModel[] {
  const models = model.id === 802 ? [model] : [model, ...map.withId(802).slice(0, 1)];
  const body = (layout: string, repeat = 0): Source[] =>
    layout.split(" ").flatMap((name) => registersOf(name, models, repeat));
  if (model.id === 802)
    return [
      { id: 801, body: body(LAYOUTS.storage) },
      { id: 802, body: body(LAYOUTS.battery) },
    ];
  const strings = model.slots.filter(({ name }) => name === "StrA").map((_, at) => body(LAYOUTS.string, at));
  return [{ id: 803, body: [...body(LAYOUTS.bank), ...strings.flat()] }];
}
