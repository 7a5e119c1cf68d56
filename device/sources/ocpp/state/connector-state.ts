/** What is remembered of a connector, and how that stands in the shadow. */
import { compact, largest } from "../../../../common/numbers.js";
import type { Connector, ConnectorStatus, Session } from "../../../../protocol/charger-head.js";
import { onMeter, type Register, riseOf, totalOf } from "./register.js";

export interface SessionState extends Omit<Session, "importWh" | "exportWh"> {
  /** When its latest transaction began. */
  startedAt?: number;
  /** The charger has been out of touch since, so the vehicle may be another by now. */
  unwatched?: boolean;
}

export interface ConnectorState {
  status?: ConnectorStatus;
  statusAt?: number;
  error?: string;
  exports?: boolean;
  /** Its energy is not that of connector 0. */
  ownMeter?: boolean;
  /** A transaction's readings have been seen to count from 0, or so far only its `meterStop`. */
  countsFromZero?: true | "atStop";
  /** The vehicle that is plugged in has had its start, or its one request for a start. */
  served?: boolean;
  importWh: Register;
  exportWh: Register;
  session?: SessionState;
}

export const REGISTERS = ["importWh", "exportWh"] as const;

export function toShadow(state: ConnectorState): Connector {
  const { status, error, exports, importWh, exportWh } = state;
  const shown = { status, error, exports, importWh: totalOf(importWh), exportWh: totalOf(exportWh) };
  if (!state.session) return compact(shown);
  const { startedAt, unwatched, ...session } = state.session;
  const untouched = status === "Preparing" && startedAt === undefined ? 0 : undefined;
  const energy = { importWh: riseOf(importWh) ?? untouched, exportWh: riseOf(exportWh) };
  return compact({ ...shown, session: compact({ ...session, ...energy }) });
}

/** The registers are saved seldom, to spare the flash. The spool has those that were last reported. */
export function catchUp(state: ConnectorState, reported: Connector, ts: number): void {
  for (const key of REGISTERS) {
    const register = state[key];
    if (Number(register.at) > ts || Number(register.restartedAt) > ts) continue;
    const [total, isSameStay] = [reported[key], state.session?.id === reported.session?.id];
    if (register.sessionWh !== undefined) {
      register.tallyWh = largest([register.tallyWh, total]);
      if (isSameStay) register.sessionWh = largest([register.sessionWh, reported.session?.[key]]);
      continue;
    }
    if (total !== totalOf(register)) register.wh = largest([register.wh, onMeter(register, total)]);
    if (isSameStay) register.from = onMeter(register, startOf(reported, key)) ?? register.from;
  }
}

function startOf(reported: Connector, key: (typeof REGISTERS)[number]): number | undefined {
  const [total, rise] = [reported[key], reported.session?.[key]];
  return total === undefined || rise === undefined ? undefined : total - rise;
}

/** As if the total had been known first, and the meter had then shown less. */
function raiseTo(register: Register, total: number | undefined): void {
  const { wh, from } = register;
  if (total === undefined || total <= Number(totalOf(register))) return;
  Object.assign(register, { wh: total, lower: wh, carriedWh: undefined });
  if (wh !== undefined && from !== undefined) register.from = from + total - wh;
}

/** With the state lost, the shadow supplies what the charger has not contradicted since. */
export function recover(state: ConnectorState, reported: Connector): void {
  const { session: seen, status } = state;
  const sameStay = seen?.partial && [undefined, reported.session?.transaction].includes(seen.transaction);
  state.exports ??= reported.exports;
  for (const key of REGISTERS) raiseTo(state[key], reported[key]);
  if (status !== "Available" && reported.session?.importWh) state.served = true;
  if (!reported.session || !(sameStay || (!seen && !status))) return;
  const { importWh, exportWh, ...session } = reported.session;
  const startedAt = importWh || session.transaction !== undefined ? session.since : undefined;
  state.session = { ...session, startedAt, unwatched: true };
  for (const key of REGISTERS)
    Object.assign(state[key], { from: startOf(reported, key), guessed: undefined });
}
