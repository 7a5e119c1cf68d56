/** Model 124: `InWRte` bounds charge and `OutWRte` discharge, in signed percent of `WChaMax`. */
import type { MappedModel } from "../mapped-model.js";
import { type Control, real } from "./control.js";

const [LIMITS_CHARGE, LIMITS_DISCHARGE] = [1, 2];

export const WINDOW_SF = { InOutWRte_SF: -2 };
export const OPEN_WINDOW = {
  StorCtl_Mod: 0,
  InWRte: 10_000,
  OutWRte: 10_000,
  InOutWRte_RvrtTms: 0,
  ChaGriSet: 0,
};

/** Whether both bounds are in force, and no power lies between them. */
export const isInsideOut = (raw: (name: string) => number): boolean =>
  raw("StorCtl_Mod") === LIMITS_CHARGE + LIMITS_DISCHARGE && -raw("InWRte") > raw("OutWRte");

export const window = (model: MappedModel): Control => ({
  model,
  initial: OPEN_WINDOW,
  timer: "InOutWRte_RvrtTms",
  restarting: ["StorCtl_Mod", "InWRte", "OutWRte"],

  commanded() {
    const mode = model.stored("StorCtl_Mod") ?? 0;
    if (mode === 0) return undefined;
    const bound = (bit: number, name: string): number =>
      mode & bit ? (real(model, name) * real(model, "WChaMax")) / 100 : Infinity;
    return {
      model: 124,
      leastW: 0 - bound(LIMITS_DISCHARGE, "OutWRte"),
      mostW: bound(LIMITS_CHARGE, "InWRte"),
    };
  },

  revert: () => model.set("StorCtl_Mod", 0),
});
