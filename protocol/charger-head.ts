/** A charger's shadow. docs/reference/chargers.md describes each key. */
import { isObject } from "../common/json.js";
import { between, type Check, each, flag, oneOf, shape, text, whole } from "../common/well-formed.js";
import type { DeviceLink } from "./head.js";
import { headTime, parseCommon } from "./parse-head.js";

/** With every value at its widest, this many and connector 0 fit one shadow. */
export const MAX_CONNECTORS = 8;

export const CONNECTOR_STATUSES = [
  "Available",
  "Preparing",
  "Charging",
  "SuspendedEVSE",
  "SuspendedEV",
  "Finishing",
  "Reserved",
  "Unavailable",
  "Faulted",
] as const;
export type ConnectorStatus = (typeof CONNECTOR_STATUSES)[number];

export const PHASES = ["L1", "L2", "L3"] as const;
export type Phase = (typeof PHASES)[number];

/** Present only while current. Power and current are positive into the vehicle. */
export type Measurands = {
  [Key in "W" | `${Phase}_${"V" | "A" | "W"}` | "offeredA" | "Hz" | "socPercent"]?: number;
};

/** One vehicle's stay, from plugging in to unplugging. It may span several transactions. */
export interface Session {
  /** The same for the whole stay, across restarts, and different for each stay. */
  id: string;
  since: number;
  /** The transaction that is running. */
  transaction?: number;
  importWh?: number;
  exportWh?: number;
  /** Its start was not seen, so the energy counts from some later moment. */
  partial?: boolean;
  /** What the vehicle calls itself. */
  vehicleId?: string;
  /** What the vehicle gives as its capacity. */
  capacityWh?: number;
}

export interface Connector extends Measurands {
  status?: ConnectorStatus;
  /** OCPP's `errorCode`, unless it is `NoError`. */
  error?: string;
  importWh?: number;
  exportWh?: number;
  /** It has exported power, so a missing export register does not mean 0. */
  exports?: boolean;
  session?: Session;
}

export interface ChargerInfo {
  vendor?: string;
  model?: string;
  serial?: string;
  firmware?: string;
}

/** `reported` of a charger's shadow. Until the charger has connected once, it holds only `format` and `link`. */
export interface ChargerHead {
  format: number;
  ts: number;
  /** How long the agent took to gather the reading from what the charger had sent. */
  readMs?: number;
  link?: DeviceLink;
  heartbeatSeconds?: number;
  info?: ChargerInfo;
  defaultCapacityWh?: number;
  /** By number. Connector 0 is the charger as a whole. */
  connectors: Record<string, Connector>;
}

export const watts = between(-1e7, 1e7);
export const volts = between(0, 2000);
export const amps = between(-5000, 5000);
export const hertz = between(0, 100);
export const percent = between(0, 100);
export const wattHours = between(0, 1e12);
export const capacity = between(1, 1e7);

const parseSession = shape<Session>(
  {
    id: text,
    since: whole,
    transaction: whole,
    importWh: wattHours,
    exportWh: wattHours,
    partial: flag,
    vehicleId: text,
    capacityWh: capacity,
  },
  "id",
  "since",
);

const parseConnector = shape<Connector>({
  status: oneOf(...CONNECTOR_STATUSES),
  error: text,
  W: watts,
  L1_W: watts,
  L2_W: watts,
  L3_W: watts,
  L1_V: volts,
  L2_V: volts,
  L3_V: volts,
  Hz: hertz,
  L1_A: amps,
  L2_A: amps,
  L3_A: amps,
  offeredA: amps,
  socPercent: percent,
  importWh: wattHours,
  exportWh: wattHours,
  exports: flag,
  session: parseSession,
});

const CONNECTOR_KEYS = Array.from({ length: MAX_CONNECTORS + 1 }, (_, number) => String(number));

const parseConnectors: Check<Record<string, Connector>> = each(parseConnector, CONNECTOR_KEYS);

const parseDetails = shape<Pick<ChargerHead, "info" | "defaultCapacityWh">>({
  info: shape<ChargerInfo>({ vendor: text, model: text, serial: text, firmware: text }),
  defaultCapacityWh: capacity,
});

/**
 * Checks a charger's `reported`, and drops the members that are malformed. It gives undefined if the charger has
 * not connected yet, and throws SHADOW_MALFORMED or SHADOW_TOO_NEW.
 */
export function parseChargerHead(reported: unknown): ChargerHead | undefined {
  const { format, ts, readMs, link, heartbeatSeconds } = parseCommon(reported);
  if (reported === undefined || reported === null) return undefined;
  const { connectors, ts: written } = isObject(reported) ? reported : { connectors: null, ts: null };
  if (written === undefined && connectors === undefined) return undefined;
  return {
    format,
    ts: headTime(ts),
    ...(readMs !== undefined && { readMs }),
    ...(link && { link }),
    ...(heartbeatSeconds !== undefined && { heartbeatSeconds }),
    ...parseDetails(reported),
    connectors: parseConnectors(connectors) ?? {},
  };
}
