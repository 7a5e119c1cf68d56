/** A charger's shadow as Sourceful DER telemetry. Positive is into the vehicle. */
import { compact, isKnown, largest, type Maybe, mean, round, sum } from "../../common/numbers.js";
import { type ChargerHead, type Connector, PHASES } from "../../protocol/charger-head.js";
import type { ChargerData } from "../../protocol/der-data.js";
import {
  isConnected,
  isFlowing,
  isIdle,
  measuredWatts,
  phasesInUse,
  phaseWatts,
} from "../measure/charger.js";
import { NO_VEHICLE, vehicleData } from "../vehicles/vehicles.js";
import { type OwnersVehicles, withoutEarlierSessions } from "./handover.js";

type Values = Partial<ChargerData>;

/** True if one is, and false only if all are. */
function any(answers: (boolean | undefined)[]): boolean | undefined {
  if (answers.includes(true)) return true;
  return answers.length > 0 && answers.every(isKnown) ? false : undefined;
}

/** The outlets' sum, in which an idle one that measures nothing counts as 0. Undefined if none measures it. */
function across(outlets: Connector[], read: (outlet: Connector) => Maybe): Maybe {
  if (!outlets.map(read).some(isKnown)) return undefined;
  return sum(outlets.map((outlet) => read(outlet) ?? (isIdle(outlet) ? 0 : undefined)));
}

function flowValues(outlets: Connector[], main: Connector): Values {
  const total = (read: (connector: Connector) => Maybe): Maybe => across(outlets, read) ?? read(main);
  const allIdle = outlets.length > 0 && outlets.every(isIdle);
  const phases = PHASES.flatMap((phase) => {
    // An outlet that gives only its other phases draws nothing from this one.
    const drawing = outlets.filter((outlet) => {
      const used = phasesInUse(outlet);
      return used.length === 0 || used.includes(phase);
    });
    const onPhase = (read: (connector: Connector) => Maybe): Maybe => across(drawing, read) ?? read(main);
    return [
      [`${phase}_V`, mean(outlets.map((outlet) => outlet[`${phase}_V`])) ?? main[`${phase}_V`]],
      [`${phase}_A`, onPhase((connector) => connector[`${phase}_A`])],
      [`${phase}_W`, onPhase((connector) => phaseWatts(connector, phase))],
    ] as const;
  });
  return {
    W: round(total(measuredWatts) ?? (allIdle ? 0 : undefined)),
    ...Object.fromEntries(phases),
    offered_A: total(({ offeredA }) => offeredA),
  };
}

function stateValues(outlets: Connector[], watts: Maybe): Values {
  const charging = outlets.map((outlet) => {
    const measured = outlets.length === 1 ? watts : measuredWatts(outlet);
    if (isConnected(outlet) === false) return false;
    return isKnown(measured) ? isFlowing(measured) : outlet.status && outlet.status === "Charging";
  });
  if (outlets.length === 0 && isKnown(watts))
    return { connected: isFlowing(watts) || undefined, charging: isFlowing(watts) };
  return { connected: any(outlets.map(isConnected)), charging: any(charging) };
}

/** 0 stands for a missing export register only where there has been no sign of V2G. */
const exported = ({ exports }: Connector, wh: Maybe, importWh: Maybe): Maybe =>
  wh ?? (exports || !isKnown(importWh) ? undefined : 0);

function energyValues(outlets: Connector[], main: Connector): Values {
  // Neither figure falls, so nor does the larger, whichever of them was read last.
  const total = (read: (connector: Connector) => Maybe): Maybe =>
    round(largest([sum(outlets.map(read)), read(main)]));
  const inSession = (read: (outlet: Connector) => Maybe): Maybe =>
    round(
      sum(
        outlets.map((outlet) => {
          if (outlet.session) return outlet.session.partial ? undefined : read(outlet);
          return outlet.status && 0;
        }),
      ),
    );
  return {
    total_import_Wh: total(({ importWh }) => importWh),
    total_export_Wh: total((meter) => exported(meter, meter.exportWh, meter.importWh)),
    session_import_Wh: inSession(({ session }) => session?.importWh),
    session_export_Wh: inSession((at) => exported(at, at.session?.exportWh, at.session?.importWh)),
  };
}

/** The numbers of the connectors that a vehicle can use: all but 0. */
export const outletsOf = (head: ChargerHead): string[] =>
  Object.keys(head.connectors).filter((key) => key !== "0");

function chargerData(
  whole: ChargerHead,
  keys: string[],
  main: Connector,
  vehicles?: OwnersVehicles,
): ChargerData {
  // A late reading from before the handover is the former owner's, and stays as it was.
  const { since = 0 } = vehicles ?? {};
  const head = whole.ts < since ? whole : withoutEarlierSessions(whole, since);
  const outlets = keys.map((key) => head.connectors[key] ?? {});
  const flow = flowValues(outlets, main);
  const [occupied, another] =
    keys.length > 1 ? keys.filter((key) => head.connectors[key]?.session) : [keys[0] ?? "0"];
  return compact({
    type: "charger",
    make: head.info?.vendor,
    timestamp: head.ts,
    read_time_ms: round(head.readMs),
    ...flow,
    ...stateValues(outlets, flow.W),
    ...(occupied && !another ? vehicleData(head, occupied, vehicles) : NO_VEHICLE),
    ...energyValues(outlets, main),
  });
}

/**
 * The whole charger: its connectors added up, with connector 0 standing in for what they do not measure. The
 * `vehicle_*` fields are null while two vehicles are connected, since the other fields then describe neither.
 */
export const toChargerData = (head: ChargerHead, vehicles?: OwnersVehicles): ChargerData =>
  chargerData(head, outletsOf(head), head.connectors[0] ?? {}, vehicles);

/** One connector, as if it were a charger of its own. */
export function toConnectorData(
  head: ChargerHead,
  connector: string,
  vehicles?: OwnersVehicles,
): ChargerData {
  const isOnlyOne = outletsOf(head).join() === connector;
  return isOnlyOne ? toChargerData(head, vehicles) : chargerData(head, [connector], {}, vehicles);
}
