/** From the faults that a user names to those that one request meets. */
import { UsageError } from "../../../common/error.js";
import { suggest } from "../../../common/suggest.js";
import { type ActiveFaults, type FaultName, type Faults, faultSpecs, lastingFaultNames } from "./table.js";

const names = Object.keys(faultSpecs) as FaultName[];

/** `lateReply` is `late-reply` on the command line. */
export const optionName = (name: string): string => name.replace(/SunSpec|[A-Z]/g, "-$&").toLowerCase();

export function faultNamed(typed: string): FaultName {
  const name = names.find((known) => known.toLowerCase() === typed.replaceAll("-", "").toLowerCase());
  if (name) return name;
  const near = suggest(typed, names.map(optionName));
  const fix = near ? `Write ${near}` : "Use one that `sunbridge simulate --help` lists";
  throw new UsageError("FAULT_UNKNOWN", `there is no fault ${typed}`, fix);
}

/** Reads `name` or `name=value`. */
export function parseFault(text: string): Faults {
  const [typed = "", value] = text.split(/=(.*)/s);
  const name = faultNamed(typed);
  const { usual, most = 65535 } = faultSpecs[name];
  if (value === undefined) return { [name]: true };
  if (typeof usual === "string" && /^\w+$/.test(value)) return { [name]: value };
  const least = name === "every" ? 1 : 0;
  const inRange = /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most;
  if (typeof usual === "number" && inRange) return { [name]: Number(value) };
  const wanted =
    typeof usual === "string"
      ? `a point's name, such as ${usual}`
      : `a whole number from ${least} to ${most}`;
  const fix = usual === undefined ? "Give it no value" : `Give ${wanted}`;
  throw new UsageError("FAULT_INVALID", `the fault ${typed} cannot be ${JSON.stringify(value)}`, fix);
}

/** Those that are on, with usual values filled in. */
export function activeFaults(faults: Faults): ActiveFaults {
  const active: Record<string, unknown> = {};
  for (const [typed, value] of Object.entries(faults)) {
    if (value === undefined || value === false) continue;
    const name = faultNamed(typed);
    active[name] = value === true ? (faultSpecs[name].usual ?? true) : value;
  }
  return active;
}

/** The faults of a unit's `nth` request. It counts `faults.times` down. */
export function faultsFor(faults: Faults, unit: number, nth: number): ActiveFaults {
  const active = activeFaults(faults);
  const { onlyUnit = unit, every = 1, times } = active;
  if (onlyUnit !== unit) return {};
  if (nth % every !== 0 || times === 0)
    return Object.fromEntries(lastingFaultNames.map((name) => [name, active[name]]));
  if (times !== undefined) faults.times = times - 1;
  return active;
}
