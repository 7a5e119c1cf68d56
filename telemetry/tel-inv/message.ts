/** The tel_inv message, and its arithmetic. */
import { compact, type Maybe, round, times } from "../../common/numbers.js";

export interface TelInvCircuit {
  volts?: number;
  amps?: number;
  watts?: number;
}

export interface TelInvPhase extends TelInvCircuit {
  pf?: number;
}

export interface TelInvMessage {
  inverter_id: string;
  pv: TelInvCircuit[];
  /** Positive is charge. */
  battery?: TelInvCircuit;
  load: TelInvCircuit[];
  /** Positive is export. Of three phases, each one's `watts` stands for the whole supply: do not sum them. */
  grid: TelInvPhase[];
  status?: { bus_connect: boolean };
  sender: string;
  /** UTC, as `2020-02-08 08:00:17.0220`. */
  time_event: string;
  time_zone: string;
  time_processing: string;
}

export const circuit = (volts: Maybe, amps: Maybe): TelInvCircuit =>
  compact({ volts, amps, watts: round(times(volts, amps), 3) });

/** With three phases, `volts` is line to line. */
export function gridPhases(phases: Omit<TelInvPhase, "watts">[]): TelInvPhase[] {
  const factor = phases.length === 3 ? Math.sqrt(3) : 1;
  return phases.map(({ volts, amps, pf }) =>
    compact({ volts, amps, pf, watts: round(times(times(volts, amps), times(pf, factor)), 3) }),
  );
}

/** The format has four decimals of a second; `lastDigit` is the one below a millisecond. */
export const formatTime = (ms: number, lastDigit = "0"): string =>
  new Date(ms).toISOString().replace("T", " ").replace("Z", lastDigit);

export function formatZone(offsetMinutes: number): string {
  const minutes = Math.abs(Math.round(offsetMinutes));
  const digits = [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0"));
  return `${offsetMinutes < 0 ? "-" : "+"}${digits.join(":")}`;
}
