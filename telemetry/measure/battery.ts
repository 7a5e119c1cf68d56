/** Finds a unit's battery in whichever models it has. Several are summed into one. */
import {
  directed,
  isKnown,
  largest,
  type Maybe,
  mean,
  positive,
  round,
  sum,
  times,
} from "../../common/numbers.js";
import {
  counters,
  type DcInput,
  type Flow,
  hasFlow,
  holdsBattery,
  readFlow,
  type Role,
  sharedCounter,
  withRole,
} from "./dc-inputs.js";
import { type Inverter, PV_AND_STORAGE, PV_ONLY, readInverters } from "./inverter.js";
import { makerWith } from "./makers.js";
import { percent } from "./plausible.js";
import { type Block, type Device, firstNumber, type Unit, withId } from "./scaled-points.js";

export const DISCHARGING = 3;
export const CHARGING = 4;

export interface Battery extends Flow {
  device: Device;
  /** True if `W` and `A` have the device's own sign; else positive is charge already. */
  needsSign: boolean;
  /** Its power is that of an inverter which has nothing else on its DC side. */
  behindInverter?: true;
  /** In percent. */
  soc?: number;
  chaSt?: number;
  /** The most that its ratings suggest, taking an hour to empty it where that is more. */
  ratedW?: number;
  chargeWh?: number;
  dischargeWh?: number;
}

/** Some inverters show an 802 of zeros when they have no battery. One that cannot be read may be real. */
function isFitted(block: Block): boolean {
  const values = ["SoC", "V", "W", "A"].map((name) => block.number(name));
  const capacity = block.number("WHRtg");
  return !block.points || !!capacity || values.some(capacity === 0 ? Boolean : isKnown);
}

export const batteryModels = (unit: Unit): Block[] => withId(unit, 802).filter(isFitted);

/** Power adds up. Current and voltage mean something only if the packs share a bus, or could. */
function inParallel(flows: Flow[]): Flow {
  const volts = flows.map(({ V }) => positive(V)).filter(isKnown);
  const shared = volts.length === 0 || Math.max(...volts) <= Math.min(...volts) * 1.1;
  return {
    W: sum(flows.map(({ W }) => W)),
    A: shared ? sum(flows.map(({ A, W }) => directed(A, W))) : undefined,
    V: shared ? (mean(volts) ?? flows[0]?.V) : undefined,
  };
}

/** All in the first pack's convention. */
function packFlows(packs: Block[]): Flow[] {
  const chargeIsPositive = (pack?: Block): boolean =>
    makerWith("batteryPositive", pack?.device)?.batteryPositive === "charge";
  return packs.map((pack) => {
    const { W, A, V } = readFlow(pack, "");
    const factor = pack === packs[0] || chargeIsPositive(pack) === chargeIsPositive(packs[0]) ? 1 : -1;
    return { W: times(W, factor), A: times(A, factor), V };
  });
}

/** Weighted by capacity where every pack states one. */
function packsCharge(packs: Block[]): Maybe {
  const charges = packs.map((pack) => percent(pack.number("SoC")));
  if (packs.length <= 1) return charges[0];
  const stated = packs.map((pack) => positive(pack.number("WHRtg")));
  const weights = stated.every(isKnown) ? stated : packs.map(() => 1);
  const stored = sum(charges.map((charge, at) => times(charge, weights[at])));
  return round(times(stored, 1 / (sum(weights) ?? 1)), 2);
}

/** The storage inputs of model 160 are unsigned: their names, or else `ChaSt`, give the direction. */
function trackerFlow(inputs: DcInput[], chaSt: Maybe): Flow {
  const stated = chaSt === CHARGING ? 1 : chaSt === DISCHARGING ? -1 : undefined;
  const flows = inputs.filter(hasFlow).map(({ role, W, A, V }) => {
    const direction = role === "storage" ? stated : role === "charge" ? 1 : -1;
    return { W: W && times(W, direction), A: A && times(A, direction), V };
  });
  const active = flows.filter(({ W }) => W !== 0);
  // Half of a pair at 0 says nothing while the other half is not known.
  if (active.length === 0 && flows.length < inputs.length) return { V: inParallel(flows).V };
  return inParallel(active.length > 0 ? active : flows);
}

/** An AC battery inverter, such as a Sunny Island: 124 has the charge, and no model shows PV or the battery's power. */
function batteryInverter(unit: Unit, inputs: DcInput[], storage: Block[]): Inverter | undefined {
  const control = storage.find(({ id }) => id === 124);
  if (!control || inputs.some(hasFlow)) return undefined;
  const { device } = control;
  const own = unit.filter((block) => block.device === device);
  const inverter = readInverters(own, undefined)[0];
  const dcModels = withId(own, 160, 714);
  if (!inverter || makerWith("output", device) || makerWith("dcNetOfBattery", device)) return undefined;
  if (makerWith("listsInputs", device)?.listsInputs === "all")
    return dcModels.every(({ points }) => points) ? inverter : undefined;

  // Of other makes, any hint of PV rules it out: a type that names it, or output that the battery does not give.
  const [dcV, batteryV] = [firstNumber(inverter.models, "DCV"), control.number("InBatV")];
  const hasOtherVolts = !!dcV && !!batteryV && Math.abs(dcV - batteryV) > batteryV / 10;
  const hasOtherSource = (inverter.W ?? 0) > 0 && control.number("ChaSt") !== DISCHARGING;
  const namesPv = [PV_ONLY, PV_AND_STORAGE].includes(firstNumber(own, "DERTyp") ?? 0);
  return dcModels.length > 0 || namesPv || hasOtherVolts || hasOtherSource ? undefined : inverter;
}

function storageCounters(inputs: DcInput[]): Pick<Battery, "chargeWh" | "dischargeWh"> {
  const ports = withRole(inputs, "port");
  const total = (name: string, role: Role): Maybe =>
    sum(counters(ports, name)) ?? sharedCounter(ports, name) ?? sum(counters(withRole(inputs, role), "DCWH"));
  return { chargeWh: total("DCWhAbs", "charge"), dischargeWh: total("DCWhInj", "discharge") };
}

function rating(packs: Block[], unit: Unit): Maybe {
  const most = (blocks: Block[], ...names: string[]): Maybe =>
    positive(largest(names.map((name) => firstNumber(blocks, name))));
  return packs.length > 0
    ? sum(packs.map((pack) => most([pack], "WChaRteMax", "WDisChaRteMax", "WHRtg")))
    : most(withId(unit, 120, 702), "WRtg", "WMaxRtg");
}

export function readBattery(unit: Unit, inputs: DcInput[]): Battery | undefined {
  const packs = batteryModels(unit);
  const ports = withRole(inputs, "port");
  const trackers = withRole(inputs, "charge", "discharge", "storage");
  const storage = withId(unit, 124, 713).filter((block) => ports.length > 0 || holdsBattery(block));
  const fitted = trackers.find(({ W, V }) => W || V);
  const source = packs[0] ?? ports[0]?.block ?? storage[0] ?? fitted?.block;
  if (!source) return undefined;

  const states = new Set(packs.map((pack) => pack.number("ChaSt")));
  const chaSt = (states.size === 1 ? [...states][0] : undefined) ?? firstNumber(storage, "ChaSt");
  const flows = [inParallel(packFlows(packs)), inParallel(ports), trackerFlow(trackers, chaSt)];
  const flow = flows.find(({ W }) => isKnown(W)) ?? flows.find(({ A }) => isKnown(A));
  const inverter = packs.length === 0 ? batteryInverter(unit, inputs, storage) : undefined;
  const soc = packsCharge(packs) ?? percent(firstNumber(storage, "SoC", "ChaState"));
  // An idle input shows 0 V, which a battery that holds charge never has.
  const V = flows.map(({ V }) => positive(V)).find(isKnown) ?? positive(firstNumber(storage, "InBatV"));
  return {
    device: source.device,
    needsSign: !inverter && flow !== flows[2],
    ...(inverter && { behindInverter: true }),
    W: inverter ? times(inverter.W, -1) : flow?.W,
    A: flow?.A,
    V: V ?? (soc ? undefined : flows[0]?.V),
    soc,
    chaSt,
    ratedW: rating(packs, unit),
    ...storageCounters(inputs),
  };
}
