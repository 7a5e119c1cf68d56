/** What is remembered of a connector, and how that stands in the shadow. */
import { compact, largest } from "../../../../common/numbers.js";
import type { Connector, ConnectorStatus, Session } from "../../../../protocol/charger-head.js";
import { type Register, riseOf } from "./register.js";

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
  importWh: Register;
  exportWh: Register;
  session?: SessionState;
}

export const REGISTERS = ["importWh", "exportWh"] as const;

export function toShadow(state: ConnectorState): Connector {
  const { status, error, exports, importWh, exportWh } = state;
  const shown = { status, error, exports, importWh: importWh.wh, exportWh: exportWh.wh };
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
    register.wh = largest([register.wh, reported[key]]);
    if (state.session?.id === reported.session?.id) register.from = startOf(reported, key) ?? register.from;
  }
}

function startOf(reported: Connector, key: (typeof REGISTERS)[number]): number | undefined {
  const [total, rise] = [reported[key], reported.session?.[key]];
  return total === undefined || rise === undefined ? undefined : total - rise;
}

/** With the state lost, the shadow supplies what the charger has not contradicted since. */
export function recover(state: ConnectorState, reported: Connector): void {
  const { session: seen, status } = state;
  const sameStay = seen?.partial && [undefined, reported.session?.transaction].includes(seen.transaction);
  state.exports ??= reported.exports;
  for (const key of REGISTERS) state[key].wh ??= reported[key];
  if (!reported.session || !(sameStay || (!seen && !status))) return;
  const { importWh, exportWh, ...session } = reported.session;
  const startedAt = importWh || session.transaction !== undefined ? session.since : undefined;
  state.session = { ...session, startedAt, unwatched: true };
  for (const key of REGISTERS)
    Object.assign(state[key], { from: startOf(reported, key), guessed: undefined });
}
