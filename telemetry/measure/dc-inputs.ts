/** Sorts the DC inputs of models 160 and 714 into PV and storage. */
import { isKnown, type Maybe, positive, sum, times } from "../../common/numbers.js";
import { makerWith } from "./makers.js";
import { counter, measuredAmps, measuredVolts, percent, watts } from "./plausible.js";
import { type Block, type Unit, withId } from "./scaled-points.js";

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
  /** The totals of its model, where every port has this role. */
  totals?: Block;
}

const PV_PORT = 0;
const STORAGE_PORT = 1;
const INJECTING_PORT = 3;
const BIDIRECTIONAL_PORT = 5;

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

function trackerInputs(model: Block): DcInput[] {
  const blocks = model.repeats();
  const roles = blocks.map((block) => roleByName(block.text("IDStr")));
  if (!roles.some((role) => role !== "pv")) {
    const layout = makerWith("storageInputs", model.device)?.storageInputs;
    if (layout === "last-two" && roles.length >= 4) roles.splice(-2, 2, "charge", "discharge");
    if (layout === "second" && roles.length === 2) roles[1] = "storage";
  }
  return blocks.map((block, at) => ({ role: roles[at] ?? "pv", block, ...readFlow(block, "DC") }));
}

/** Some batteries fill in the totals alone, and leave a port of zeros, which reads as type PV. */
function hasTotalsOnly(model: Block, [port, ...others]: Block[]): boolean {
  const actsAsBattery = (block: Block): boolean => !!(block.number("DCW") || counter(block, "DCWhAbs"));
  if (!port) return true;
  const isBlank = !(actsAsBattery(port) || port.number("DCV") || counter(port, "DCWhInj"));
  return others.length === 0 && isBlank && actsAsBattery(model);
}

function portRole(type: Maybe, hasStorage: boolean, isAlone: boolean): Role {
  if (type === PV_PORT) return "pv";
  if (type === STORAGE_PORT) return "port";
  // The generic types say only which way power can flow.
  if (hasStorage) return type === BIDIRECTIONAL_PORT || (type === undefined && isAlone) ? "port" : "other";
  return type === INJECTING_PORT || type === undefined ? "pv" : "other";
}

function portInputs(model: Block, unit: Unit): DcInput[] {
  const ports = model.repeats();
  const hasStorage = withId(unit, 124, 713).some(
    (block) => block.device === model.device && holdsBattery(block),
  );
  if (hasStorage && hasTotalsOnly(model, ports))
    return [{ role: "port", block: model, ...readFlow(model, "DC") }];
  const roleOf = (port: Block): Role => portRole(port.number("PrtTyp"), hasStorage, ports.length === 1);
  const totals = new Set(ports.map(roleOf)).size === 1 ? model : undefined;
  return ports.map((block) => ({
    role: roleOf(block),
    block,
    totals,
    ...readFlow(block, "DC"),
  }));
}

export const readInputs = (unit: Unit): DcInput[] =>
  withId(unit, 160, 714).flatMap((model) =>
    model.id === 160 ? trackerInputs(model) : portInputs(model, unit),
  );

export const withRole = (inputs: DcInput[], ...roles: Role[]): DcInput[] =>
  inputs.filter(({ role }) => roles.includes(role));

export const counters = (inputs: DcInput[], name: string): Maybe[] =>
  inputs.map(({ block }) => counter(block, name));

/** The total that their models keep for these ports, and for no others. */
export const sharedCounter = (inputs: DcInput[], name: string): Maybe =>
  sum([...new Set(inputs.map(({ totals }) => totals))].map((model) => model && counter(model, name)));
