/** Sorts the DC inputs of models 160 and 714 into PV and storage. */
import { type Block, type Unit, withId } from "./blocks.js";
import { makerWith } from "./makers.js";
import { isKnown, type Maybe, measuredAmps, measuredVolts, positive, times } from "./numbers.js";
import { counter, percent, watts } from "./plausible.js";

/** `storage` is the battery without a sign, `port` with one; `charge` and `discharge` are a pair. */
export type Role = "pv" | "charge" | "discharge" | "storage" | "port" | "other";

export interface Flow {
  W?: number;
  A?: number;
  V?: number;
}

export interface DcInput extends Flow {
  role: Role;
  block: Block;
}

const PORT_ROLES: Record<number, Role> = { 0: "pv", 1: "port" };

/** Power, current and voltage as the device signs them. Power is volts times amps only where it is missing. */
export function readFlow(block: Block, prefix: "DC" | "", power = block.number(`${prefix}W`)): Flow {
  const V = measuredVolts(block.number(`${prefix}V`), power);
  const A = measuredAmps(block.number(`${prefix}A`), V, power);
  return { W: watts(power ?? (V === 0 && A ? undefined : times(V, A))), A, V };
}

export const hasFlow = ({ W, A, V }: Flow): boolean => isKnown(W ?? A ?? V);

/** Inverters without a battery have models 124 and 713 too, empty or at 0 %. */
export function holdsBattery(block: Block): boolean {
  if (block.id === 713) return !!(percent(block.number("SoC")) || positive(block.number("WHRtg")));
  const charge = percent(block.number("ChaState"));
  const active = [2, 3, 4].includes(block.number("ChaSt") ?? 0) || block.number("WChaMax");
  return !!(charge || block.number("InBatV") || (charge === 0 && active));
}

function roleByName(name = ""): Role {
  if (/dis[\s_-]*cha/i.test(name)) return "discharge";
  if (/st[\s_-]*cha|charg(e|ing)\b/i.test(name)) return "charge";
  return /bat|storage|\bess\b/i.test(name) ? "storage" : "pv";
}

function trackerInputs(model: Block, hasStorage: boolean): DcInput[] {
  const blocks = model.repeats();
  const roles = blocks.map((block) => roleByName(block.text("IDStr")));
  if (hasStorage && !roles.some((role) => role !== "pv")) {
    const layout = makerWith("storageInputs", model.device)?.storageInputs;
    if (layout === "last-two" && roles.length >= 4) roles.splice(-2, 2, "charge", "discharge");
    if (layout === "second" && roles.length === 2) roles[1] = "storage";
  }
  return blocks.map((block, at) => ({ role: roles[at] ?? "pv", block, ...readFlow(block, "DC") }));
}

const isBlank = (block: Block): boolean =>
  !(block.number("DCW") || block.number("DCV") || counter(block, "DCWhInj") || counter(block, "DCWhAbs"));

function portInputs(model: Block, hasStorage: boolean): DcInput[] {
  const ports = model.repeats();
  // Some batteries fill in the totals alone, and leave a port of zeros, which reads as type PV.
  if (hasStorage && ports.every(isBlank) && (ports.length === 0 || !isBlank(model)))
    return [{ role: "port", block: model, ...readFlow(model, "DC") }];
  return ports.map((block) => {
    const type = block.number("PrtTyp");
    // A port that is only said to go both ways is the battery's, if there is one.
    const bidirectional = hasStorage && type === 5;
    const role = bidirectional ? "port" : (PORT_ROLES[type ?? -1] ?? "other");
    return { role, block, ...readFlow(block, "DC") };
  });
}

export function readInputs(unit: Unit): DcInput[] {
  return withId(unit, 160, 714).flatMap((model) => {
    const storage = withId(unit, 124, 713).filter(({ device }) => device === model.device);
    const hasStorage = storage.some(holdsBattery);
    return model.id === 160 ? trackerInputs(model, hasStorage) : portInputs(model, hasStorage);
  });
}

export const withRole = (inputs: DcInput[], ...roles: Role[]): DcInput[] =>
  inputs.filter(({ role }) => roles.includes(role));

export const counters = (inputs: DcInput[], name: string): Maybe[] =>
  inputs.map(({ block }) => counter(block, name));
