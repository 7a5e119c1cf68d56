import { toChargerData } from "../telemetry/charger/der.js";
import type { ChargerHead } from "../telemetry/charger/head.js";
import type { Vehicles } from "../telemetry/charger/vehicles.js";
import type { ChargerData } from "../telemetry/sourceful-schema.js";
import { type DeviceAddress, formatAddress } from "./address.js";
import type { Freshness } from "./freshness.js";

/** An EV charger as last reported. Check `status` before acting on the values. */
export interface Charger extends DeviceAddress, Freshness {
  address: string;
  timestamp: number;
  ageMs: number;
  /** The whole charger as Sourceful telemetry, in which positive is into the vehicle. */
  der: { charger: ChargerData };
  /** The shadow, with each connector's status, measurands and session. */
  reported: ChargerHead;
}

export interface ChargerSnapshot {
  reported: ChargerHead;
  freshness: Freshness;
}

export function chargerFrom(address: DeviceAddress, snapshot: ChargerSnapshot, vehicles?: Vehicles): Charger {
  const { reported, freshness } = snapshot;
  const { timestamp = reported.ts, ageMs = 0 } = freshness;
  const der = { charger: { ...toChargerData(reported, vehicles), timestamp } };
  return { address: formatAddress(address), ...address, ...freshness, timestamp, ageMs, der, reported };
}
