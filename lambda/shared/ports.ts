import type { DeviceAddress } from "../../protocol/address.js";
import type { TelInvMessage } from "../../telemetry/tel-inv/from-reading.js";

/** Resolves once Firehose has every message. */
export type Archive = (messages: TelInvMessage[]) => Promise<void>;

export type Publish = (topic: string, message: object) => Promise<void>;

export interface Report {
  warn(message: string, about: Partial<DeviceAddress>): void;
  /** Input that can never be stored: one log line, and the `Skipped` metric. */
  skipped(message: string, about: Partial<DeviceAddress>, count: number): void;
}
