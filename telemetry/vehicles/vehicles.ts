/** Which vehicle is at a connector, and how full it is. OCPP 1.6 seldom says, so users do. */
import { compact, isKnown, type Maybe, round } from "../../common/numbers.js";
import type { ChargerHead, Session } from "../../protocol/charger-head.js";
import type { ChargerData } from "../../protocol/der-data.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";

/** An entry in a wallet's registry. */
export interface Vehicle {
  id: string;
  name?: string;
  capacityWh?: number;
  /** What the vehicle calls itself, such as `VID:0A1B2C3D4E5F`. A match needs no confirmation. */
  reportedId?: string;
}

export interface ManualSoc {
  fraction: number;
  /** The `ts` of the reading at which it was set. Earlier readings are not affected. */
  ts: number;
  /** The session's import less its export at that reading. */
  netWh: number;
}

/** What the user has said about one session. It has no effect on any other. */
export interface SessionChoice {
  session: string;
  /** The confirmed vehicle's id; null for "none of mine". */
  vehicle?: string | null;
  manual?: ManualSoc;
}

/** Stored for each charger. */
export interface ChargerChoices {
  defaultVehicle?: string;
  /** The one most recently confirmed. */
  lastVehicle?: string;
  /** By connector. */
  connectors?: Record<string, SessionChoice>;
}

export interface Vehicles {
  registry?: Vehicle[];
  choices?: ChargerChoices;
}

export type VehicleData = Pick<
  ChargerData,
  "vehicle_id" | "vehicle_capacity_Wh" | "vehicle_SoC_fract" | "SoC_source" | "capacity_source"
>;

export const NO_VEHICLE: VehicleData = {
  vehicle_id: null,
  vehicle_capacity_Wh: null,
  vehicle_SoC_fract: null,
  SoC_source: "unknown",
};

export const netWh = ({ importWh = 0, exportWh = 0 }: Session): number => importWh - exportWh;

export function choiceFor(session: Session, connector: string, choices?: ChargerChoices): SessionChoice {
  const choice = choices?.connectors?.[connector];
  return choice?.session === session.id ? choice : { session: session.id };
}

function identify(session: Session, choice: SessionChoice, registry: Vehicle[] = []): Vehicle | undefined {
  if (choice.vehicle !== undefined) return registry.find(({ id }) => id === choice.vehicle);
  const reported = session.vehicleId?.toUpperCase();
  return reported ? registry.find(({ reportedId }) => reportedId?.toUpperCase() === reported) : undefined;
}

/** The vehicle to ask about: "Is it your …?". None once the user has answered, or the vehicle has named itself. */
export function proposeVehicle(
  head: ChargerHead,
  connector: string,
  { registry = [], choices }: Vehicles,
): { vehicle: Vehicle; because: "last" | "default" | "only" } | undefined {
  const session = head.connectors[connector]?.session;
  if (!session) return undefined;
  const choice = choiceFor(session, connector, choices);
  if (choice.vehicle === null || identify(session, choice, registry)) return undefined;

  const present = Object.keys(head.connectors).map(
    (other) => vehicleData(head, other, { registry, choices }).vehicle_id,
  );
  const candidates = [
    ["last", choices?.lastVehicle],
    ["default", choices?.defaultVehicle],
    ["only", registry.length === 1 ? registry[0]?.id : undefined],
  ] as const;
  for (const [because, wanted] of candidates) {
    const vehicle = registry.find(({ id }) => id === wanted && !present.includes(id));
    if (vehicle) return { vehicle, because };
  }
  return undefined;
}

function advanced({ fraction, netWh: before }: ManualSoc, session: Session, capacityWh: Maybe): VehicleData {
  const gainedWh = netWh(session) - before;
  if (gainedWh === 0 || !capacityWh) return { vehicle_SoC_fract: fraction, SoC_source: "manual" };
  const estimate = Math.min(1, Math.max(0, fraction + gainedWh / capacityWh));
  return { vehicle_SoC_fract: round(estimate, 4), SoC_source: "estimated" };
}

/** The `vehicle_*` fields and their sources. A proposal that is not confirmed plays no part. */
export function vehicleData(head: ChargerHead, connector: string, vehicles: Vehicles = {}): VehicleData {
  const { session, socPercent } = head.connectors[connector] ?? {};
  const reported: VehicleData | undefined = isKnown(socPercent)
    ? { vehicle_SoC_fract: shiftDecimal(socPercent, -2), SoC_source: "vehicle" }
    : undefined;
  if (!session) return { ...NO_VEHICLE, ...reported };

  const choice = choiceFor(session, connector, vehicles.choices);
  const vehicle = identify(session, choice, vehicles.registry);
  const capacities = [
    ["user", vehicle?.capacityWh],
    ["vehicle", session.capacityWh],
    ["default", head.defaultCapacityWh],
  ] as const;
  const [source, capacityWh] = capacities.find(([, wh]) => wh) ?? [];
  const { manual } = choice;
  return compact({
    ...NO_VEHICLE,
    vehicle_id: vehicle?.id ?? session.vehicleId ?? null,
    vehicle_capacity_Wh: round(capacityWh) ?? null,
    ...(manual && head.ts >= manual.ts ? advanced(manual, session, capacityWh) : reported),
    capacity_source: source,
  });
}
