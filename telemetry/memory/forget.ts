/** Which memory belongs to which hardware, and so goes when that is replaced. */
import type { Counter, Derived, Rated } from "../../protocol/derived.js";
import { isBattery, type Role } from "./identity.js";
import type { Memory } from "./memory.js";

const owns = (roles: Role[]): Record<Counter | Rated, boolean> => ({
  battery: isBattery(roles),
  charge: isBattery(roles),
  discharge: isBattery(roles),
  pv: roles.includes("inverter"),
  generation: roles.includes("inverter"),
  import: roles.includes("meter"),
  export: roles.includes("meter"),
});

export const without = <Values extends Partial<Record<Counter | Rated, unknown>>>(
  values: Values | undefined,
  roles: Role[],
): Values =>
  Object.fromEntries(
    Object.entries(values ?? {}).filter(([name]) => !owns(roles)[name as Counter | Rated]),
  ) as Values;

export const forget = (memory: Memory, roles: Role[]): Memory => ({
  ...(isBattery(roles) ? { format: memory.format } : memory),
  counters: without(memory.counters, roles),
  overRating: without(memory.overRating, roles),
});

/** An earlier reading's `derived`, if its integral and sign may still be recovered. */
export const inheritable = (derived: Derived, roles: Role[]): Derived => (isBattery(roles) ? {} : derived);

/** Whether a watched point, such as `803.StrEvt1[2]`, was the replaced hardware's. */
export const isPointOf = (roles: Role[], point: string): boolean =>
  /^80\d\b/.test(point) ? isBattery(roles) : roles.includes("inverter");
