/** What a connector's status and measurands say about power. */
import { isKnown, type Maybe, round, sum, times } from "../../common/numbers.js";
import { type Connector, type Phase, PHASES } from "../../protocol/charger-head.js";

/** Less than this is the charger's or the vehicle's own electronics. */
const STANDBY_W = 50;

export const phaseWatts = (connector: Connector, phase: Phase): Maybe =>
  round(times(connector[`${phase}_V`], connector[`${phase}_A`]) ?? connector[`${phase}_W`]);

export const phasesInUse = (connector: Connector): Phase[] =>
  PHASES.filter((phase) => isKnown(connector[`${phase}_A`] ?? connector[`${phase}_W`]));

/** A phase's own power goes before V × A, which ignores the power factor. */
export const measuredWatts = (connector: Connector): Maybe =>
  connector.W ??
  sum(phasesInUse(connector).map((phase) => connector[`${phase}_W`] ?? phaseWatts(connector, phase)));

/** Whether its status rules out a flow. Chargers stop sending meter values then. */
export function isIdle({ status, session }: Connector): boolean {
  if (status === undefined || status === "Charging") return false;
  return session?.transaction === undefined || status.startsWith("Suspended") || status === "Faulted";
}

export const isFlowing = (watts: Maybe): boolean => isKnown(watts) && Math.abs(watts) >= STANDBY_W;

/** A fault hides whether a vehicle is there, unless its transaction goes on. */
export function isConnected(connector: Connector): boolean | undefined {
  const { status, session } = connector;
  if (status === "Faulted" && session?.transaction === undefined) return undefined;
  if (session) return true;
  if (status) return false;
  return isFlowing(measuredWatts(connector)) || undefined;
}
