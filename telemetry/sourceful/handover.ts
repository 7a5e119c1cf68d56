import type { ChargerHead, Connector } from "../../protocol/charger-head.js";
import type { Vehicles } from "../vehicles/vehicles.js";

export interface OwnersVehicles extends Vehicles {
  /** When the charger came to this owner from another. */
  since?: number;
}

/** A stay that began under a former owner keeps its place, but says nothing of the car or its energy. */
export function withoutEarlierSessions(head: ChargerHead, since = 0): ChargerHead {
  const connectors = Object.entries(head.connectors).map(([key, connector]): [string, Connector] => {
    const { session, socPercent, ...rest } = connector;
    if (!session || session.since >= since) return [key, connector];
    return [key, { ...rest, session: { id: session.id, since, partial: true } }];
  });
  return { ...head, connectors: Object.fromEntries(connectors) };
}
