/**
 * What the HTTP API takes and gives. Each route needs `Authorization: Bearer <token>`, and fails with a `Problem`.
 * `…/` stands for `/v1/things/<thing>/devices/<device>/`. Times are epoch ms.
 */
import type { Models, RawValue } from "../shadow-sunspec/document.js";
import type { NamedValue } from "../shadow-sunspec/values/values.js";
import type { ConnectorStatus } from "./charger-head.js";
import type { ChargerData, DerData } from "./der-data.js";
import type { DispatchSlot } from "./dispatch/schedule.js";
import type { DispatchStatus } from "./dispatch/status.js";
import type { DeviceEvent } from "./events.js";
import type { DeviceKind, Outcome } from "./head.js";

/** `application/problem+json`. Branch on `code`; `detail` names the cause and the fix. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  code: string;
  detail: string;
}

/** `control` includes `read`. */
export type Scope = "read" | "control" | "ingest";

/** `GET /v1/token`, with any scope. */
export interface TokenInfo {
  id: string;
  wallet: string;
  scopes: Scope[];
  /** The one site that the token is limited to. */
  site?: string;
  /** tel_inv's `sender`, where that is not the wallet's name. */
  sender?: string;
  createdAt: number;
  expiresAt?: number;
}

export interface DeviceState {
  status: "live" | "unreachable" | "offline" | "stale";
  /** The error code of an unreachable device, or TWIN_CONTROLLER. */
  reason?: string;
  /** Of the latest reading. Absent until there has been one. */
  timestamp?: number;
  ageMs?: number;
}

export type DerType = "pv" | "battery" | "meter" | "charger";

export interface SiteDevice extends DeviceState {
  thing: string;
  device: string;
  kind: DeviceKind;
  /** The DERs in its latest reading. */
  ders: DerType[];
  /** Its latest reading, however old: check `status`. */
  der?: DerData;
  /** As last reported: check `status`. Absent where the controller's config allows no dispatch. */
  dispatch?: DispatchStatus;
}

/** A DER with no telemetry, such as a heat pump. Its power is part of the balance's `load_W`. */
export interface FlexibleLoad {
  type: "flexible_load";
  name: string;
}

/** In Sourceful's signs, so `grid_W = pv_W + battery_W + charger_W + load_W`. What is not known is absent. */
export interface Balance {
  /** Of the oldest reading in it. */
  timestamp: number;
  /** Generation is negative. */
  pv_W?: number;
  /** Positive is charge. */
  battery_W?: number;
  /** Positive is import. */
  grid_W?: number;
  /** Positive is into the vehicles. */
  charger_W?: number;
  load_W?: number;
  /** The batteries' limits and available energy, each summed if every battery gives it. */
  battery_upper_limit_W?: number;
  battery_lower_limit_W?: number;
  battery_available_charge_Wh?: number;
  battery_available_discharge_Wh?: number;
}

/** `GET /v1/sites/<site>` */
export interface Site {
  wallet: string;
  name: string;
  /** A name for people, if the operator gave one. */
  title?: string;
  things: string[];
  devices: SiteDevice[];
  loads: FlexibleLoad[];
  /** Absent unless every input is fresh. */
  balance?: Balance;
  /** Why there is no balance, or no `load_W` in it. */
  balanceReason?: string;
}

/** While a page has a `cursor`, repeat the request with `cursor=` set to it. */
export interface Page {
  cursor?: string;
}

/** `GET /v1/sites?limit=&cursor=` */
export interface SitesPage extends Page {
  sites: Site[];
}

// `GET …/der` gives the latest `DerData`, and `GET …/shadow` the merged `reported`, raw.

/** `GET …/values`. With `?names=true`, an enum is its name and a bitfield the names of its set bits. */
export interface Values extends DeviceState {
  models: Models<NamedValue>;
  /** False while some of the device's shadows are missing. Their models are left out. */
  complete: boolean;
  dispatch?: DispatchStatus;
}

/** The times of two stored readings with a silence between them. */
export interface Gap {
  from: number;
  to: number;
}

/**
 * `GET …/history?since=&until=&step=&gap=&limit=&cursor=&format=csv`, oldest first. A time is ISO, epoch ms or an
 * age (`24h`, the default); a range is at most 31 days. `step` (seconds, or `5m`) keeps the last reading of each step.
 */
export interface HistoryPage extends Page {
  readings: DerData[];
  /** Silences longer than `gap` (default: 365 s), found before `step` thins the readings. */
  gaps: Gap[];
}

/** `GET …/events?since=&until=&limit=&cursor=&order=desc`. By default the last 31 days, oldest first. */
export interface EventsPage extends Page {
  events: DeviceEvent[];
}

// `GET …/health?since=&until=&cellDays=&format=csv` gives the `HealthReport` of health.ts, by default of a whole life.

/** `POST …/commands`, with the control scope. The value is in real units, or an enum's name. */
export interface CommandRequest {
  point: string;
  value: RawValue;
  /** How long to wait for the outcome: at most 20, the default. */
  timeoutSeconds?: number;
  /** The command is not written once this long has passed. */
  expiresInSeconds?: number;
}

/** Status 200, or 202 while `pending`. Only `applied` means that the device took the value. */
export interface CommandResponse {
  outcome: Outcome | "superseded" | "pending";
  reason: string;
  raw: RawValue;
}

/** A command that the agent has not answered yet. A dispatch has the point `dispatch`, and its id as `raw`. */
export interface WaitingCommand {
  point: string;
  /** As the register would hold it. */
  raw: RawValue;
  /** For a command sent through the API, the token's id. */
  issuer?: string;
  givenAt?: number;
  /** The sender's expiry. The agent's config may end it sooner. */
  expiresAt?: number;
  /** Of a dispatch. It is empty for a release. */
  slots?: DispatchSlot[];
}

/** `GET …/commands/waiting`, oldest first. `DELETE`, with the control scope and `?point=`, gives those that it withdrew. */
export interface WaitingCommands {
  commands: WaitingCommand[];
}

export interface WantedSlot {
  /** Whole watts. Positive charges, negative discharges, and 0 holds the battery still. */
  watts: number;
  seconds: number;
  /** When it begins. Default: as the slot before it ends, or now by AWS's clock. */
  at?: number;
}

/**
 * `POST …/dispatch` and `POST /v1/sites/<site>/dispatch`, with the control scope. It replaces any earlier schedule.
 * `DELETE`, with `?timeoutSeconds=`, releases, and gives the same kind of answer.
 */
export type DispatchRequest = (WantedSlot | { slots: WantedSlot[] }) & {
  /** How long to wait for the outcome: at most 20, the default. */
  timeoutSeconds?: number;
};

/** Of one device. Status 200, or 202 while `pending`. `applied` means that the agent has accepted it. */
export interface DispatchResponse {
  outcome: CommandResponse["outcome"];
  reason: string;
  /** As the status and the events name it. Absent if nothing was sent. */
  id?: string;
  /** When its last slot ends, which is as long as one that is `pending` may yet run. */
  until?: number;
}

/** What became of one slot's total. The last four add up to `askedW`, and have its sign. */
export interface Placement {
  from: number;
  until: number;
  askedW: number;
  acceptedW: number;
  /** Sent with no clear answer, so it may run. */
  unansweredW: number;
  refusedW: number;
  /** No battery had the power or the energy for it. */
  unplacedW: number;
}

/** One battery's part. `skipped` means that it was sent nothing, and `reason` says why. */
export interface Share extends Omit<DispatchResponse, "outcome"> {
  thing: string;
  device: string;
  outcome: DispatchResponse["outcome"] | "skipped";
  /** For each of `totals`, or null where it has no part. With no part in any, `outcome` is that of its release. */
  watts: (number | null)[];
  /** An earlier dispatch may still run on it, besides the total. */
  earlier?: boolean;
}

/** Of a site. Status 200, or 202 while a share is `pending`. */
export interface SharedDispatch {
  /** Every total was accepted whole, or every battery released, and nothing earlier runs on. */
  complete: boolean;
  /** In a sentence: what was placed, and why the rest was not. */
  reason: string;
  /** One for each slot that is not over, in order of time. A release has none. */
  totals: Placement[];
  shares: Share[];
}

/** `PUT /v1/vehicles/<id>`, with the control scope, gives the `Vehicle`. `DELETE` gives 204. */
export interface VehicleRequest {
  name?: string;
  capacity_Wh?: number;
  /** What the car calls itself to a charger, such as `VID:0A1B2C3D4E5F`. A match needs no confirmation. */
  reported_id?: string;
  /** Proposed at a charger that has no last car. A wallet has at most one. */
  default?: boolean;
  /** The sites whose own tokens may see and choose it. Kept if omitted. */
  sites?: string[];
}

export interface Vehicle extends VehicleRequest {
  id: string;
}

/** `GET /v1/vehicles` */
export interface Vehicles {
  vehicles: Vehicle[];
}

/** One connector of a charger. The vehicle, its state of charge and their sources are in `der`. */
export interface ConnectorVehicle {
  connector: string;
  status?: ConnectorStatus;
  /** The connector, as if it were a charger of its own. */
  der: ChargerData;
  connected: boolean;
  /** The registry's car that the user confirmed for this session, or that named itself. */
  confirmed?: Vehicle;
  /** Until the user answers: the last, default or only car. Ask "Is it your …?". */
  proposed?: Vehicle;
}

/** `GET …/vehicle`, of a charger. `confirmed` and `proposed` are given here too while exactly one car is connected. */
export interface ChargerVehicle extends Pick<ConnectorVehicle, "connected" | "confirmed" | "proposed"> {
  connectors: ConnectorVehicle[];
}

/** `PUT …/vehicle`, with the control scope, gives `ChargerVehicle`. What is left out stays as it is. */
export interface VehicleChoiceRequest {
  /** Needed while several cars are connected. */
  connector?: string | number;
  /** A car of the registry, or null for none of them. */
  vehicle_id?: string | null;
  /** The state of charge now, from 0 to 1, or null to withdraw it. */
  vehicle_SoC_fract?: number | null;
}
