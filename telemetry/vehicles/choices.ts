/** A user's answers. Each function gives the charger's new choices, to be stored in place of the old. */
import { SunbridgeError, UsageError } from "../../common/error.js";
import { compact } from "../../common/numbers.js";
import type { ChargerHead, Session } from "../../protocol/charger-head.js";
import { type ChargerChoices, choiceFor, netWh, type SessionChoice, type Vehicles } from "./vehicles.js";

function choose(
  head: ChargerHead,
  connector: string,
  choices: ChargerChoices | undefined,
  change: (session: Session) => Partial<SessionChoice>,
): ChargerChoices {
  const session = head.connectors[connector]?.session;
  if (!session)
    throw new SunbridgeError("NO_SESSION", "no vehicle is at that connector", "Plug the vehicle in first");
  const choice = compact({ ...choiceFor(session, connector, choices), ...change(session) });
  return { ...choices, connectors: { ...choices?.connectors, [connector]: choice } };
}

/** Says which of the registry's vehicles is at a connector; null for none of them. */
export function confirmVehicle(
  head: ChargerHead,
  connector: string,
  { registry = [], choices }: Vehicles,
  vehicle: string | null,
): ChargerChoices {
  if (vehicle !== null && !registry.some(({ id }) => id === vehicle))
    throw new UsageError(
      "VEHICLE_UNKNOWN",
      "the registry has no such vehicle",
      "Add it to the registry first",
    );
  const chosen = choose(head, connector, choices, () => ({ vehicle }));
  return vehicle === null ? chosen : { ...chosen, lastVehicle: vehicle };
}

/** Overrides the state of charge, from this reading to the end of the session; null withdraws the override. */
export function setManualSoc(
  head: ChargerHead,
  connector: string,
  { choices }: Vehicles,
  fraction: number | null,
): ChargerChoices {
  if (fraction !== null && !(fraction >= 0 && fraction <= 1))
    throw new UsageError(
      "SOC_INVALID",
      `${fraction} is not a state of charge`,
      "Give a fraction from 0 to 1",
    );
  return choose(head, connector, choices, (session) => ({
    manual: fraction === null ? undefined : { fraction, ts: head.ts, netWh: netWh(session) },
  }));
}
