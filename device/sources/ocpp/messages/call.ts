import { MAX_CONNECTORS } from "../../../../protocol/charger-head.js";
import type { DeviceEvent } from "../../../../protocol/events.js";
import type { Moment } from "../state/charger-clock.js";
import type { Station } from "../state/station.js";
import { numberOf, quoted, timeOf, type Warn } from "./fields.js";

/** One request from a charger, and what its handler may use. */
export interface Call {
  params: Record<string, unknown>;
  station: Station;
  now: number;
  /** Empty: any tag may charge. */
  tags: string[];
  warn: Warn;
  /** Saves the state, and reports at once. */
  changed: (...events: DeviceEvent[]) => void;
  /** Asks the charger for its present status. */
  doubtStatus: () => void;
}

/** Returns the answer's payload. */
export type Handler = (call: Call) => object;

export function connectorOf({ params, warn }: Call, written = params.connectorId): string | undefined {
  const number = numberOf(written) ?? NaN;
  if (Number.isInteger(number) && number >= 0 && number <= MAX_CONNECTORS) return String(number);
  warn(
    "connectorId",
    `skipped a message for connector ${quoted(written)}; 0 to ${MAX_CONNECTORS} are reported`,
  );
  return undefined;
}

export function momentOf({ station, now }: Call, timestamp: unknown): Moment {
  const stamp = timeOf(timestamp);
  station.clock.observe(stamp, now);
  return station.clock.place(stamp, now);
}

export const eventTime = ({ at, late, now }: Moment): number => (late ? at : now);
