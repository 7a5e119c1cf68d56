import { classicHead, type ClassicOptions, holdsModels } from "../aws/classic.js";
import { SunbridgeError } from "../../common/error.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { type ChargerHead, parseChargerHead } from "../../protocol/charger-head.js";
import type { DeviceKind } from "../../protocol/head.js";
import { type ParsedHead, parseHead } from "../../protocol/parse-head.js";
import type { DerData } from "../../protocol/der-data.js";
import { alarmsIn, chargerAlarmsIn } from "../../telemetry/fleet/figures.js";
import { toChargerData } from "../../telemetry/sourceful/from-charger.js";
import { toDerData } from "../../telemetry/sourceful/from-reading.js";
import { type TelInvMessage, toTelInv } from "../../telemetry/tel-inv/from-reading.js";
import type { Vehicles } from "../../telemetry/vehicles/vehicles.js";

/** A reading of any kind of device. Its messages take a time, since the controller's may be impossible. */
export interface Reading {
  ts: number;
  reachable: boolean;
  heartbeatSeconds?: number;
  /** Whether a vehicle is at one of its connectors, so that the registry matters. */
  hasVehicle?: boolean;
  der(ts: number, vehicles?: Vehicles): DerData | undefined;
  /** The names of those that stand. */
  alarms(): string[];
  inverter(address: DeviceAddress, ts: number, processedAt: number): TelInvMessage | undefined;
}

/** Undefined for a head with no reading yet. Throws SHADOW_MALFORMED. */
type Reader = (reported: unknown) => Reading | undefined;

function sunspecReading(head: ParsedHead | undefined): Reading | undefined {
  if (!head) return undefined;
  return {
    ts: head.ts,
    reachable: head.link?.reachable ?? true,
    heartbeatSeconds: head.heartbeatSeconds,
    der(ts) {
      const der = toDerData({ ...head, ts });
      return Object.keys(der).length > 0 ? der : undefined;
    },
    alarms: () => alarmsIn(head),
    inverter: ({ thing, device }, ts, processedAt) =>
      toTelInv({ ...head, ts }, { sender: thing, device, processedAt }),
  };
}

function chargerReading(head: ChargerHead | undefined): Reading | undefined {
  if (!head) return undefined;
  const connectors = Object.values(head.connectors);
  return {
    ts: head.ts,
    reachable: head.link?.reachable ?? true,
    heartbeatSeconds: head.heartbeatSeconds,
    hasVehicle: connectors.some(({ session }) => session),
    der: (timestamp, vehicles) =>
      connectors.length > 0 ? { charger: { ...toChargerData(head, vehicles), timestamp } } : undefined,
    alarms: () => chargerAlarmsIn(head),
    inverter: () => undefined,
  };
}

const readers = new Map<string, Reader>([
  ["sunspec", (reported) => sunspecReading(parseHead(reported))],
  ["charger", (reported) => chargerReading(parseChargerHead(reported))],
] satisfies [DeviceKind, Reader][]);

export function readerFor(kind: string): Reader {
  const reader = readers.get(kind);
  if (reader) return reader;
  const problem = `this stack does not know devices of the kind ${JSON.stringify(kind.slice(0, 40))}`;
  throw new SunbridgeError("KIND_UNKNOWN", problem, "Deploy the agent's release of Sunbridge");
}

export const readClassic = (
  reported: unknown,
  receivedAt: number,
  options: ClassicOptions,
): Reading | undefined =>
  holdsModels(reported) ? sunspecReading(classicHead(reported, receivedAt, options)) : undefined;
