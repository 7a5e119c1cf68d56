/** A battery's chain of models, with the points that physics does not move. */
import type { DecodedModel } from "../../../shadow-sunspec/codec/codec.js";
import type { Points } from "../../../shadow-sunspec/document.js";
import type { PackDesign } from "./pack.js";
import { commonModel, factorFor, repeated } from "./plant.js";

const NOMINAL_CELL_VOLTS = 3.2;
const [LEAST_CELL_VOLTS, MOST_CELL_VOLTS] = [2.7, 3.65];
const SOH = 985;
const NCYC = 112;
const NO_EVENTS = { Evt1: 0, Evt2: 0, EvtVnd1: 0, EvtVnd2: 0 };
const CLOSED_STRING = { St: 0b11, ConFail: 0, ConSt: 1, SoH: SOH, SetEna: 0, SetCon: 0, ...NO_EVENTS };

const prefixed = (prefix: string, points: Points): Points =>
  Object.fromEntries(Object.entries(points).map(([name, raw]) => [prefix + name, raw]));

function batteryModel({ strings, modules, cells, ampHours, peakWatts }: PackDesign): Required<DecodedModel> {
  const series = modules * cells;
  const wattHours = strings * ampHours * series * NOMINAL_CELL_VOLTS;
  const mostWatts = peakWatts * 1.3;
  const mostAmps = mostWatts / (series * NOMINAL_CELL_VOLTS);
  const W_SF = factorFor(mostWatts, 32767, 0);
  const A_SF = factorFor(mostAmps, 32767, -2);
  const V_SF = factorFor(series * MOST_CELL_VOLTS, 65534, -2);
  const WHRtg_SF = factorFor(wattHours, 65534, 0);
  const raw = (value: number, factor: number): number => Math.round(value / 10 ** factor);
  const fixed = {
    AHRtg: strings * ampHours,
    WHRtg: raw(wattHours, WHRtg_SF),
    WChaRteMax: raw(mostWatts, W_SF),
    WDisChaRteMax: raw(mostWatts, W_SF),
    AChaMax: raw(mostAmps, A_SF),
    ADisChaMax: raw(mostAmps, A_SF),
    VMax: raw(series * MOST_CELL_VOLTS, V_SF),
    VMin: raw(series * LEAST_CELL_VOLTS, V_SF),
    SoCMax: 1000,
    SoCMin: 50,
    SocRsvMax: 950,
    SoCRsvMin: 100,
    SoH: SOH,
    NCyc: NCYC,
    Typ: 4,
    State: 3,
    LocRemCtl: 0,
    CtrlHb: 0,
    AlmRst: 0,
    ReqInvState: 0,
    SetOp: 1,
    SetInvState: 3,
    ...NO_EVENTS,
  };
  const ratings = { AHRtg_SF: 0, WHRtg_SF, WChaDisChaMax_SF: W_SF, AMax_SF: A_SF };
  const sf = { ...ratings, SoC_SF: -1, DoD_SF: -1, SoH_SF: -1, CellV_SF: -3, V_SF, A_SF, W_SF };
  return { model: { id: 802, fixed }, sf };
}

export function batteryModels(design: PackDesign, serial: string): DecodedModel[] {
  const { strings, modules, cells } = design;
  const battery = batteryModel(design);
  const sf = { ...battery.sf, ModTmp_SF: -1, Tmp_SF: -1 };
  const bankString = prefixed("Str", { ...CLOSED_STRING, NMod: modules, DisRsn: 0 });
  const chain: DecodedModel[] = [
    commonModel(design.maker, design.name, serial),
    battery,
    { model: { id: 803, fixed: { NStr: strings }, repeating: repeated(strings, () => bankString) }, sf },
  ];
  for (let StrIdx = 1; StrIdx <= strings; StrIdx++) {
    if (design.stringModels) {
      const fixed = { ...CLOSED_STRING, Idx: StrIdx, NMod: modules, NCyc: NCYC };
      const repeating = repeated(modules, () => ({ ModNCell: cells, ModSoH: SOH }));
      chain.push({ model: { id: 804, fixed, repeating }, sf });
    }
    for (let ModIdx = 1; ModIdx <= modules; ModIdx++) {
      const fixed = {
        StrIdx,
        ModIdx,
        NCell: cells,
        SoH: SOH,
        NCyc: NCYC,
        SN: `${serial}-${StrIdx}-${ModIdx}`,
      };
      chain.push({
        model: { id: 805, fixed, repeating: repeated(cells, () => ({})) },
        sf: { ...sf, V_SF: factorFor(cells * MOST_CELL_VOLTS, 65534, -2) },
      });
    }
  }
  return chain;
}
