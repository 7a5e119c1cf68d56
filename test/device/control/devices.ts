import { commonModel, mapOf } from "../../../local/simulator/presets/plant.js";

/** A simulator's source with these models, each `[id, fixed, sf]`, after a model 1. */
export function sourceOf(...models) {
  const given = models.map(([id, fixed, sf]) => ({ model: { id, fixed }, sf }));
  const map = mapOf([commonModel("Maker", "Model", "1"), ...given]);
  return { blocks: [{ address: map.base, registers: [...map.snapshot()] }] };
}

export const BATTERY = [
  802,
  { WHRtg: 18_000, WChaRteMax: 5000, WDisChaRteMax: 6000, State: 3, SetOp: 1, Evt1: 0, AlmRst: 0 },
  { WHRtg_SF: 0, WChaDisChaMax_SF: 0 },
];
export const STORAGE = [
  124,
  { WChaMax: 5000, StorCtl_Mod: 0, OutWRte: 50, MinRsvPct: 10, InOutWRte_RvrtTms: 60 },
  { WChaMax_SF: 0, InOutWRte_SF: 0, MinRsvPct_SF: 0 },
];
export const CONTROLS = [704, { WSet: 0 }, { WSet_SF: 0, VarSet_SF: 0, PF_SF: -3, WSetPct_SF: 0 }];
