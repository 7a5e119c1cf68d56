export { SunbridgeError, UsageError } from "../shadow-sunspec/error.js";
export type { DeviceEvent } from "../telemetry/wire.js";
export { type ClientOptions, type SetOptions, SunbridgeClient } from "./client.js";
export type { CommandResult } from "./command.js";
export type { Device, GetOptions } from "./device.js";
export type { DeviceSummary, ThingSummary } from "./fleet.js";
export type { DeviceStatus, Freshness } from "./freshness.js";
export type { HistoryOptions } from "./history.js";
export type { TelemetryMessage, Watch, WatchOptions } from "./watch.js";
