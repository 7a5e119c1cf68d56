export { SunbridgeError, UsageError } from "../common/error.js";
export type {
  DispatchResponse,
  Placement,
  Scope,
  Share,
  SharedDispatch,
  TokenInfo,
  WaitingCommand,
} from "../protocol/api.js";
export type { DispatchSlot } from "../protocol/dispatch/schedule.js";
export type { DispatchStatus } from "../protocol/dispatch/status.js";
export type { DeviceEvent } from "../protocol/events.js";
export type {
  FleetDevice,
  FleetFigures,
  FleetFilter,
  FleetListing,
  FleetSummary,
} from "../protocol/fleet/listing.js";
export type {
  BatteryName,
  Capacity,
  Finding,
  FindingKind,
  HealthDay,
  HealthReport,
  HealthTotals,
  Place,
  Standing,
} from "../protocol/health.js";
export type { DerSummary, Spread, Summary, SummarySpan } from "../protocol/summary.js";
export type { Charger } from "./devices/charger.js";
export {
  type ClientOptions,
  type Dispatch,
  type DispatchGroup,
  type DispatchOptions,
  type SetOptions,
  SunbridgeClient,
} from "./client.js";
export type { CommandResult } from "./devices/command.js";
export type { Device, GetOptions } from "./devices/device.js";
export type { DeviceSummary, ThingSummary } from "./things/fleet.js";
export type { DeviceStatus, Freshness } from "./devices/freshness.js";
export type { HealthOptions } from "./health/read.js";
export { Hierarchy, type SiteInfo, type WalletInfo } from "./hierarchy/hierarchy.js";
export type { SiteMembers, SiteOptions } from "./hierarchy/sites.js";
export type { GrantOptions } from "./hierarchy/tokens.js";
export type { HistoryOptions } from "./store/history.js";
export type { SummaryOptions } from "./summaries/read.js";
export type { TelemetryMessage, Watch, WatchOptions } from "./devices/watch.js";
