import { createDevice, type SimulatedDevice } from "../../local/simulator/device.js";
import { showFailing } from "./failing-cell.js";
import { BATTERY, type Preset, THING } from "./names.js";
import { type Running, startThing } from "./thing.js";

const WRITABLE = ["802.SetOp", "802.AlmRst", "802.SoCRsvMin", "802.SocRsvMax"];

export interface Battery extends Running {
  simulated: SimulatedDevice;
  /** What it draws from the site now. */
  watts: () => number;
}

export async function startBattery(folder: string, preset: Preset): Promise<Battery> {
  const simulated = createDevice(preset, { inverter: true });
  showFailing(simulated, preset);
  const [model] = simulated.map.withId(802);
  const [inverter] = simulated.map.withId(702);
  const ratedW = (inverter?.get("WMax") ?? 0) * (inverter?.step("WMax") ?? 1);
  const device = {
    name: BATTERY,
    writable: WRITABLE,
    dispatch: { maxChargeW: ratedW, maxDischargeW: ratedW },
  };
  return {
    ...(await startThing(folder, { thing: THING, simulated, device })),
    simulated,
    // Its register counts discharge as positive.
    watts: () => -(model?.get("W") ?? 0) * (model?.step("W") ?? 1),
  };
}
