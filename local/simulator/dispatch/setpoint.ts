/** Model 704: a setpoint for an inverter's AC power, in which positive is discharge. */
import type { DecodedModel } from "../../../shadow-sunspec/codec/codec.js";
import type { MappedModel } from "../mapped-model.js";
import { factorFor } from "../presets/plant.js";
import { type Control, real } from "./control.js";

const WATTS = 1;
const REVERTING = ["WSetEna", "WSet", "WSetPct"];
const INITIAL = {
  WSetEna: 0,
  WSetMod: 0,
  WSet: 0,
  WSetPct: 0,
  WSetEnaRvrt: 0,
  WSetRvrt: 0,
  WSetPctRvrt: 0,
  WSetRvrtTms: 0,
  WSetRvrtRem: 0,
};

export function setpointModels(ratedWatts: number): DecodedModel[] {
  const W_SF = factorFor(ratedWatts, 65534, 0);
  const raw = Math.round(ratedWatts / 10 ** W_SF);
  const ratings = { WMaxRtg: raw, WMax: raw, WChaRteMaxRtg: raw, WDisChaRteMaxRtg: raw };
  return [
    { model: { id: 702, fixed: ratings }, sf: { W_SF } },
    { model: { id: 704, fixed: INITIAL }, sf: { WSet_SF: W_SF, WSetPct_SF: -1 } },
    { model: { id: 715, fixed: { LocRemCtl: 0 } } },
  ];
}

export const setpoint = (model: MappedModel, capacity: MappedModel): Control => ({
  model,
  initial: INITIAL,
  timer: "WSetRvrtTms",
  remaining: "WSetRvrtRem",
  restarting: REVERTING,

  commanded(isCounting, { franklinV12 }) {
    if (model.stored("WSetEna") !== 1) return undefined;
    const which = franklinV12 && isCounting ? "Rvrt" : "";
    const discharge =
      model.stored("WSetMod") === WATTS
        ? real(model, `WSet${which}`)
        : (real(model, `WSetPct${which}`) * real(capacity, "WMax")) / 100;
    return { model: 704, leastW: 0 - discharge, mostW: 0 - discharge };
  },

  revert() {
    for (const name of REVERTING) {
      const raw = model.stored(`${name}Rvrt`);
      if (raw !== undefined) model.set(name, raw);
    }
  },
});
