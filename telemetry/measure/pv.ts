/** True PV power. A hybrid's AC side includes its battery, so it is never taken for sunshine. */
import { isKnown, largest, type Maybe, sum } from "../../common/numbers.js";
import type { Battery } from "./battery.js";
import {
  counters,
  type DcInput,
  type Flow,
  hasFlow,
  readFlow,
  sharedCounter,
  withRole,
} from "./dc-inputs.js";
import { type Inverter, PV_AND_STORAGE, PV_ONLY } from "./inverter.js";
import { makerWith } from "./makers.js";
import { counter, watts } from "./plausible.js";
import { type Device, firstNumber, type Unit, withId } from "./scaled-points.js";
import { inverterTemperature } from "./temperature.js";

/** Everything is a magnitude. */
export interface Pv {
  device: Device;
  W?: number;
  ratedW?: number;
  /** In the device's order. One that gives nothing keeps its place, so that the numbers stay. */
  inputs: Flow[];
  heatsinkC?: number;
  generationWh?: number;
  /** Its only counter includes a battery, so the agent counts the energy itself. */
  uncounted?: boolean;
  /** The output is more, or much less, than the inputs give, as with a battery that no model shows. */
  mismatch?: "surplus" | "shortfall";
}

/** What the unit has besides PV. The battery's power is positive when it charges. */
export interface Plant {
  unit: Unit;
  inputs: DcInput[];
  inverters: Inverter[];
  battery?: Battery;
  /** A profile's battery is the inverter's own, whatever the nameplate says. */
  profile?: string;
}

/** No string works below this. */
const DARK_V = 30;
/** By how much the two sides of an inverter may differ through rounding alone. */
const NOISE_W = 50;
const LIFETIME_HOURS = 50 * 8766;

const generated = (power: Maybe): Maybe => power && Math.max(0, power);

interface PvInputs {
  inputs: DcInput[];
  /** The power or energy of them all. */
  together?: DcInput;
}

/** A device may list the same inputs in both 160 and 714, or give their sum as a lone port with no voltage. */
function pvInputs(own: DcInput[]): PvInputs {
  const all = withRole(own, "pv");
  const inModel = (id: Maybe): DcInput[] => all.filter(({ block }) => block.id === id);
  const [trackers, [port, ...others]] = [inModel(160), inModel(714)];
  const isSum = port && others.length === 0 && trackers.length > 0 && !isKnown(port.block.number("DCV"));
  return isSum && isKnown(port.W ?? counter(port.block, "DCWhInj"))
    ? { inputs: trackers, together: port }
    : { inputs: inModel((all.find(hasFlow) ?? all[0])?.block.id) };
}

/** Unused inputs give nothing and count for nothing. One that is in use must be known. */
function fromInputs({ inputs, together }: PvInputs, inverterWh?: number): Pick<Pv, "W" | "generationWh"> {
  const used = inputs.filter(({ W, A }) => isKnown(W) || A);
  const W = sum(used.map((input) => generated(input.W)));
  if (together) {
    const isStated = inputs.some(({ block }) => isKnown(block.number("DCW")));
    const own = fromInputs({ inputs });
    return {
      W: isStated ? W : generated(together.W),
      generationWh: own.generationWh ?? counter(together.block, "DCWhInj"),
    };
  }
  const name = inputs[0]?.block.id === 160 ? "DCWH" : "DCWhInj";
  const totals = counters(inputs, name);
  if (totals.some(isKnown))
    return { W, generationWh: sum(totals.filter((total, at) => isKnown(total) || inputs[at]?.W)) };
  // Only inputs at work show that they have no counters. In the dark theirs may be asleep.
  return { W, generationWh: sharedCounter(inputs, name) ?? (W ? inverterWh : undefined) };
}

/** For a hybrid that lists no inputs: what the inverter converts, plus what the battery takes. */
function fromBalance({ device, models, W }: Inverter, battery: Battery | undefined): Maybe {
  const dc = makerWith("dcNetOfBattery", device) && watts(firstNumber(models, "DCW"));
  return generated(sum([dc ?? W, battery?.W]));
}

/** What an inverter that shows no battery has from the sun: its output, unless its inputs contradict that. */
function checkOutput(inverter: Inverter, listed: PvInputs, unit: Unit): Pick<Pv, "W" | "mismatch"> {
  const { device, W, ratedW = 0 } = inverter;
  const output = generated(W);
  const sun = fromInputs(listed).W;
  if (!isKnown(output) || !isKnown(sun) || makerWith("listsInputs", device)?.listsInputs === "some")
    return { W: output };
  const isDark = sun === 0 && listed.inputs.every(({ V = 0 }) => V < DARK_V);
  // An empty storage model says that there is no battery, so only darkness is proof against it.
  if (!isDark && withId(unit, 124, 713, 802).length > 0) return { W: output };
  if (output > (isDark ? 0 : sun * 1.05 + NOISE_W))
    // Inputs with voltage and no power at all may be at dusk, or may not measure current.
    return { W: sun === 0 && !isDark ? undefined : sun, mismatch: "surplus" };
  const mostLoss = sun * 0.15 + Math.max(2 * NOISE_W, ratedW * 0.02);
  return sun - output > mostLoss ? { W: sun, mismatch: "shortfall" } : { W: output };
}

function devicePv(device: Device, plant: Plant): Pv | undefined {
  const { unit, battery, inverters } = plant;
  const own = plant.inputs.filter(({ block }) => block.device === device);
  const listed = pvInputs(own);
  const { inputs } = listed;
  const inverter = inverters.find((candidate) => candidate.device === device);
  if (!inverter) return inputs.length > 0 ? { device, inputs, ...fromInputs(listed) } : undefined;
  const output = makerWith("output", device)?.output;
  if (output === "unknown" || (battery?.behindInverter && battery.device === device)) return undefined;

  const nameplates = withId(unit, 120).filter((block) => block.device === device);
  const type = firstNumber(nameplates, "DERTyp");
  // A battery that is a device of its own belongs to this inverter, unless that is ruled out.
  const elsewhere =
    (type === PV_ONLY && !plant.profile) || inverters.some((other) => other.device === battery?.device);
  const hasBattery = battery && (battery.device === device || !elsewhere);
  const hasStorageInput = own.some(({ role, W }) => role !== "pv" && (role !== "other" || W));
  const isHybrid = output === "hybrid" || hasBattery || hasStorageInput;
  const common = { device, ratedW: inverter.ratedW, heatsinkC: inverterTemperature(inverter) };
  const { main, W } = inverter;
  const generationWh = counter(main, main.id === 701 ? "TotWhInj" : "WH");

  if (!isHybrid) {
    const checked = checkOutput(inverter, listed, unit);
    return {
      ...common,
      ...checked,
      inputs: inputs.some(hasFlow) ? inputs : [readFlow(main, "DC", main.number("DCW") || W)],
      // The counter now rises by something that is not sun.
      generationWh: checked.mismatch === "surplus" ? undefined : generationWh,
    };
  }
  if (inputs.length > 0) return { ...common, inputs, ...fromInputs(listed, generationWh) };
  const hasHiddenPv = own.length === 0 && (type === PV_AND_STORAGE || makerWith("dcNetOfBattery", device));
  return hasHiddenPv
    ? { ...common, inputs: [], W: fromBalance(inverter, battery), uncounted: true }
    : undefined;
}

/** Several inverters in one unit are summed. */
export function readPv(plant: Plant): Pv | undefined {
  const devices = new Set(
    [...plant.inverters, ...plant.inputs.map(({ block }) => block)].map((of) => of.device),
  );
  const all = [...devices].map((device) => devicePv(device, plant)).filter(isKnown);
  if (!all[0]) return undefined;
  const ratedW = sum(all.map((pv) => pv.ratedW));
  const generationWh = sum(all.map((pv) => pv.generationWh));
  return {
    device: all[0].device,
    W: sum(all.map(({ W }) => W)),
    ratedW,
    inputs: all.flatMap((pv) => pv.inputs).map(({ V, A }) => ({ V, A: A && Math.abs(A) })),
    uncounted: all.some((pv) => pv.uncounted) || undefined,
    mismatch: all.find((pv) => pv.mismatch)?.mismatch,
    heatsinkC: largest(all.map((pv) => pv.heatsinkC)),
    generationWh: (generationWh ?? 0) > (ratedW ?? Infinity) * LIFETIME_HOURS ? undefined : generationWh,
  };
}
