/** Joins a pack to its registers. */
import { Contactors, State } from "../contactors.js";
import { setpointModels } from "../dispatch/setpoint.js";
import { Steering } from "../dispatch/steering.js";
import type { MappedModel } from "../mapped-model.js";
import { batteryModels } from "./battery-models.js";
import { type Limits, Pack, type PackDesign } from "./pack.js";
import { ChargeState, mapOf, type Plant, type PresetOptions, seededRandom, serialNumber } from "./plant.js";
import { stringWriter } from "./string-points.js";
import { combine, sum, summarise, summaryWriter } from "./summary.js";

function chargeState(amps: number, charge: number, { conducting, leastCharge, mostCharge }: Limits): number {
  if (amps !== 0) return amps > 0 ? ChargeState.discharging : ChargeState.charging;
  if (!conducting.includes(true)) return ChargeState.off;
  if (charge >= mostCharge) return ChargeState.full;
  return charge <= leastCharge ? ChargeState.empty : ChargeState.holding;
}

/** A real meter's last digit never rests, so a reading that would repeat moves by one count. */
function putRestless(model: MappedModel, values: Record<string, number>): void {
  for (const [name, value] of Object.entries(values)) {
    const counts = Math.round(value / model.step(name));
    model.set(name, counts === model.stored(name) ? counts + Math.sign(counts) : counts);
  }
}

export function batteryPlant(
  design: PackDesign,
  { seed = 1, batteryPositive, inverter }: PresetOptions,
): Plant {
  const ratedWatts = design.peakWatts * 1.2;
  const map = mapOf([
    ...batteryModels(design, serialNumber(seed)),
    ...(inverter ? setpointModels(ratedWatts) : []),
  ]);
  const steering = inverter ? new Steering(map, ratedWatts) : undefined;
  const [, battery, bank] = map.models as [MappedModel, MappedModel, MappedModel];
  const contactors = new Contactors(map);
  const pack = new Pack(design, seededRandom(seed), steering);
  const sign = batteryPositive === "charge" ? -1 : 1;
  const strings = pack.strings.map((string, at) => {
    const modules = map.withId(805).slice(at * design.modules, (at + 1) * design.modules);
    return { string, write: stringWriter(bank, at, map.withId(804)[at], modules) };
  });
  const writeCellVolts = summaryWriter(battery, "CellV", ["Str", "Mod"]);
  const writeCelsius = summaryWriter(bank, "ModTmp", ["Str", "Mod"]);
  const writeStringVolts = summaryWriter(bank, "StrV", ["Str"]);
  const writeStringAmps = summaryWriter(bank, "StrA", ["Str"]);
  const fraction = (name: string): number => ((battery.stored(name) ?? 0) * battery.step(name)) / 100;
  let shownAmps: number | undefined;

  function advance(seconds: number): void {
    const closed = strings.map((_, at) => contactors.isClosed(at));
    const limits = {
      conducting: closed.map((isClosed) => isClosed && contactors.state === State.connected),
      leastCharge: fraction("SoCRsvMin"),
      mostCharge: fraction("SocRsvMax"),
    };
    pack.advance(seconds, limits);

    const readings = strings.map(({ string, write }) => write(string, sign));
    const stringVolts = summarise(readings.map(({ volts }) => volts));
    writeCellVolts(combine(readings.map(({ cellVolts }) => cellVolts)));
    writeCelsius(combine(readings.map(({ celsius }) => celsius)));
    writeStringVolts(stringVolts);
    writeStringAmps(summarise(pack.strings.map(({ amps }) => amps * sign)));
    bank.put({
      NStrCon: closed.filter(Boolean).length,
      NCellBal: sum(readings.map(({ balancing }) => balancing)),
    });

    const amps = sum(pack.strings.map((string) => string.amps));
    const flow = { V: stringVolts.mean, A: amps * sign, W: stringVolts.mean * amps * sign };
    if (seconds > 0) putRestless(battery, flow);
    else if (amps !== shownAmps) battery.put(flow);
    shownAmps = amps;
    battery.put({
      SoC: pack.charge * 100,
      DoD: 100 - pack.charge * 100,
      ChaSt: chargeState(amps, pack.charge, limits),
      // 65535 would mean "not implemented".
      Hb: Math.floor(pack.seconds + 1e-6) % 65535,
    });
  }

  advance(0);
  return { map, advance, steering };
}
