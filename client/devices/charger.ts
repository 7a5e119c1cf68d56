import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { ChargerHead } from "../../protocol/charger-head.js";
import type { ChargerData } from "../../protocol/der-data.js";
import { toChargerData } from "../../telemetry/sourceful/from-charger.js";
import type { Vehicles } from "../../telemetry/vehicles/vehicles.js";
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
