/** A PV inverter without a battery, and a grid meter that sees everything on the site. */
import type { DecodedModel } from "../../../shadow-sunspec/codec/codec.js";
import type { MappedModel } from "../mapped-model.js";
import { EFFICIENCY, houseWatts, INVERTER_WATTS, stringWatts } from "./home.js";
import { phases } from "./phases.js";
import {
  commonModel,
  factorFor,
  inSteps,
  mapOf,
  type Plant,
  type PresetOptions,
  seededRandom,
  serialNumber,
  SIMULATED_MAKER,
} from "./plant.js";
import { sum } from "./summary.js";

const [SLEEPING, MPPT] = [2, 4];
const PV = 4;
const MOST_WATTS_A_HOUSE = 25_000;

function solarModels(serial: string, houses: number): DecodedModel[] {
  const W_SF = factorFor(houses * MOST_WATTS_A_HOUSE, 32767, 0);
  const ac = { A_SF: W_SF - 2, V_SF: -1, W_SF, Hz_SF: -2, VA_SF: W_SF };
  const dc = { DCA_SF: W_SF - 2, DCV_SF: -1, DCW_SF: W_SF };
  const WRtg = Math.round((houses * INVERTER_WATTS) / 10 ** W_SF);
  return [
    commonModel(SIMULATED_MAKER, "Solar", serial),
    { model: { id: 103, fixed: { Evt1: 0, Evt2: 0 } }, sf: { ...ac, ...dc, WH_SF: 0, Tmp_SF: -1 } },
    { model: { id: 120, fixed: { DERTyp: PV, WRtg } }, sf: { WRtg_SF: W_SF } },
    commonModel(SIMULATED_MAKER, "Meter", `${serial}-M`),
    { model: { id: 203, fixed: { Evt: 0 } }, sf: { ...ac, TotWh_SF: 0 } },
  ];
}

export function solarPlant({ seed = 1, hour = 11, houses = 1, otherWatts }: PresetOptions): Plant {
  const map = mapOf(solarModels(serialNumber(seed), houses));
  const [inverter, meter] = [...map.withId(103), ...map.withId(203)] as [MappedModel, MappedModel];
  const random = seededRandom(seed);
  const totals = { WH: 6_200_000, TotWhImp: 2_100_000, TotWhExp: 3_300_000 };
  let time = hour * 3600;

  function step(seconds: number): void {
    time += seconds;
    const DCW = houses * sum(stringWatts(time, random));
    const output = DCW * EFFICIENCY;
    const grid = houses * houseWatts(time, random) + (otherWatts?.() ?? 0) - output;
    totals.WH += (output * seconds) / 3600;
    totals[grid > 0 ? "TotWhImp" : "TotWhExp"] += (Math.abs(grid) * seconds) / 3600;

    const volts = 231 + random();
    const hertz = 50 + random() * 0.03;
    const DCV = DCW && 620 + random() * 3;
    inverter.put({
      ...phases(output, volts, hertz),
      WH: totals.WH,
      DCW,
      DCV,
      DCA: DCW && DCW / DCV,
      TmpSnk: 30 + output / houses / 400,
      St: output > 0 ? MPPT : SLEEPING,
    });
    meter.put({ ...phases(grid, volts, hertz), ...totals });
  }

  step(0);
  return { map, advance: (seconds) => (seconds > 0 ? inSteps(seconds, step) : undefined) };
}
