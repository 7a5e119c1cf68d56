import type { DeviceAddress } from "../client/address.js";

export type Publish = (topic: string, message: object) => Promise<void>;

export interface Report {
  warn(message: string, about: Partial<DeviceAddress>): void;
  /** Input that can never be stored: one log line, and the `Skipped` metric. */
  skipped(message: string, about: Partial<DeviceAddress>, count: number): void;
}
