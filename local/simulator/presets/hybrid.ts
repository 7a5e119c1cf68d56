/** A hybrid inverter whose battery shows as two inputs of model 160, with a grid meter chained behind it. */
import type { DecodedModel } from "../../../shadow-sunspec/codec/codec.js";
import { setpointModels } from "../dispatch/setpoint.js";
import { Steering } from "../dispatch/steering.js";
import { OPEN_WINDOW, WINDOW_SF } from "../dispatch/window.js";
import type { MappedModel } from "../mapped-model.js";
import { restingVolts } from "./cells.js";
import { BATTERY_WATT_HOURS, BATTERY_WATTS, Home, INVERTER_WATTS } from "./home.js";
import { phases } from "./phases.js";
import {
  commonModel,
  mapOf,
  type Plant,
  type PresetOptions,
  repeated,
  seededRandom,
  serialNumber,
  SIMULATED_MAKER,
} from "./plant.js";

const INPUTS = ["MPPT 1", "MPPT 2", "StCha 3", "StDisCha 4"];
const BATTERY_CELLS = 96;
const [SLEEPING, MPPT] = [2, 4];
const GRID = 1;
const PV_AND_STORAGE = 82;

function hybridModels(serial: string, hasSetpoint: boolean): DecodedModel[] {
  const ac = { A_SF: -2, V_SF: -1, W_SF: 0, Hz_SF: -2, VA_SF: 0, PF_SF: -1 };
  const dc = { DCA_SF: -2, DCV_SF: -1, DCW_SF: 0, DCWH_SF: 0 };
  const ratings = { WRtg: INVERTER_WATTS, VARtg: INVERTER_WATTS, WHRtg: BATTERY_WATT_HOURS };
  const rates = { MaxChaRte: BATTERY_WATTS, MaxDisChaRte: BATTERY_WATTS };
  const inputs = repeated(INPUTS.length, (at) => ({ ID: at + 1, IDStr: INPUTS[at] ?? "", DCEvt: 0 }));
  return [
    commonModel(SIMULATED_MAKER, "Hybrid", serial),
    { model: { id: 103, fixed: { PF: 1000, Evt1: 0, Evt2: 0 } }, sf: { ...ac, ...dc, WH_SF: 0, Tmp_SF: -1 } },
    {
      model: { id: 120, fixed: { DERTyp: PV_AND_STORAGE, ...ratings, ...rates } },
      sf: { WRtg_SF: 0, VARtg_SF: 0, WHRtg_SF: 0, MaxChaRte_SF: 0, MaxDisChaRte_SF: 0 },
    },
    {
      model: { id: 124, fixed: { WChaMax: BATTERY_WATTS, MinRsvPct: 100, ...OPEN_WINDOW } },
      sf: { WChaMax_SF: 0, MinRsvPct_SF: -1, ChaState_SF: -1, InBatV_SF: -1, ...WINDOW_SF },
    },
    { model: { id: 160, fixed: { Evt: 0, N: INPUTS.length }, repeating: inputs }, sf: dc },
    ...(hasSetpoint ? setpointModels(INVERTER_WATTS) : []),
    commonModel(SIMULATED_MAKER, "Meter", `${serial}-M`),
    { model: { id: 203, fixed: { Evt: 0 } }, sf: { ...ac, TotWh_SF: 0 } },
  ];
}

export function hybridPlant({ seed = 1, hour = 11, inverter: hasSetpoint = false }: PresetOptions): Plant {
  const map = mapOf(hybridModels(serialNumber(seed), hasSetpoint));
  const model = (id: number): MappedModel => map.withId(id)[0] as MappedModel;
  const [inverter, storage, inputs, meter] = [model(103), model(124), model(160), model(203)];
  const random = seededRandom(seed);
  const steering = new Steering(map, BATTERY_WATTS);
  const home = new Home(random, hour, (seconds, ownWatts, pvWatts) =>
    Math.min(
      steering.steer(seconds, ownWatts, pvWatts),
      storage.stored("ChaGriSet") === GRID ? Infinity : pvWatts,
    ),
  );

  function step(seconds: number): void {
    home.advance(seconds, (storage.stored("MinRsvPct") ?? 0) / 1000);
    const { pv, charging, discharging, output, imported, exported, dcWatts, acWatts } = home;
    const batteryVolts =
      restingVolts(home.charge) * BATTERY_CELLS + (charging.watts - discharging.watts) / 1000;
    [...pv, charging, discharging].forEach(({ watts, wattHours }, at) => {
      const pvVolts = watts > 0 ? 430 - 60 * at + random() * 3 : 0;
      const DCV = at < pv.length ? pvVolts : batteryVolts;
      const DCSt = watts > 0 ? MPPT : SLEEPING;
      inputs.put({ DCW: watts, DCV, DCA: watts && watts / DCV, DCWH: wattHours, DCSt }, at);
    });
    storage.put({ ChaState: home.charge * 100, InBatV: batteryVolts, ChaSt: home.chargeState });

    const volts = 231 + random();
    const hertz = 50 + random() * 0.03;
    const linkVolts = 700 + random() * 2;
    inverter.put({
      ...phases(acWatts, volts, hertz),
      WH: output.wattHours,
      DCW: dcWatts,
      DCV: linkVolts,
      DCA: dcWatts / linkVolts,
      TmpCab: 28 + output.watts / 900,
      TmpSnk: 30 + output.watts / 400,
      St: acWatts !== 0 ? MPPT : SLEEPING,
    });
    meter.put({
      ...phases(imported.watts - exported.watts, volts, hertz),
      TotWhImp: imported.wattHours,
      TotWhExp: exported.wattHours,
    });
  }

  step(0);
  return { map, steering, advance: (seconds) => (seconds > 0 ? step(seconds) : undefined) };
}
