/** A fleet's latest state, as `fleet`, the client and `GET /v1/fleet` give it. Signs are Sourceful's. */
import type { DeviceState } from "../api.js";
import type { DispatchStatus } from "../dispatch/status.js";
import type { DeviceKind } from "../head.js";

/** What a device measures, and a fleet sums. What is not known is absent. */
export interface FleetFigures {
  battery_W?: number;
  battery_upper_limit_W?: number;
  battery_lower_limit_W?: number;
  battery_available_charge_Wh?: number;
  battery_available_discharge_Wh?: number;
  pv_W?: number;
  charger_W?: number;
}

/** Its figures are the latest, however old: check `status`. */
export interface FleetDevice extends DeviceState, FleetFigures {
  thing: string;
  device: string;
  kind: DeviceKind;
  /** Only from the API. */
  site?: string;
  make?: string;
  /** Its agent's. */
  version?: string;
  SoC_nom_fract?: number;
  /** The names of the alarms that stand, and the kinds of health finding. */
  alarms: string[];
  findings: string[];
  dispatch?: DispatchStatus["state"];
}

/** The figures are summed over live devices only. */
export interface FleetSummary extends FleetFigures {
  devices: number;
  live: number;
  stale: number;
  unreachable: number;
  offline: number;
  alarming: number;
  withFindings: number;
}

/** Each narrows the list and its summary. `alarm` and `finding` take a name, or `any`. */
export interface FleetFilter {
  status?: DeviceState["status"];
  alarm?: string;
  finding?: string;
  make?: string;
  version?: string;
}

/** Worst first. The API gives `devices` by the page (`limit`, `cursor`), and the whole summary with each. */
export interface FleetListing {
  summary: FleetSummary;
  devices: FleetDevice[];
  cursor?: string;
}
