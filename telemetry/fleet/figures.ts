/** What a fleet's list keeps of one reading. */
import { compact } from "../../common/numbers.js";
import type { ChargerHead } from "../../protocol/charger-head.js";
import type { DerData } from "../../protocol/der-data.js";
import type { FleetFigures } from "../../protocol/fleet/listing.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { detectEvents } from "../events/detect.js";

export const POWERS = ["battery_W", "pv_W", "charger_W"] as const;

export const figuresOf = ({ battery, pv, charger }: DerData): FleetFigures =>
  compact({
    battery_W: battery?.W,
    battery_upper_limit_W: battery?.upper_limit_W,
    battery_lower_limit_W: battery?.lower_limit_W,
    battery_available_charge_Wh: battery?.available_charge_Wh,
    battery_available_discharge_Wh: battery?.available_discharge_Wh,
    pv_W: pv?.W,
    charger_W: charger?.W,
  });

/** By the names that their events have. A maker's own bits are left out, since some are set in good health. */
export const alarmsIn = (document: SunSpecDocument): string[] =>
  detectEvents(undefined, document, 0)
    .events.filter(({ severity }) => severity !== "info")
    .map(({ name }) => name);

export const chargerAlarmsIn = ({ connectors }: ChargerHead): string[] =>
  Object.values(connectors).flatMap(({ status, error }) => error ?? (status === "Faulted" ? status : []));

/** Whether a power has come to rest, or has moved by over a quarter and over 100 W. */
export const hasStepped = (before: FleetFigures, after: FleetFigures): boolean =>
  POWERS.some((key) => {
    const [was, is] = [before[key], after[key]];
    if (was === is) return false;
    if (was === undefined || is === undefined || is === 0) return true;
    return Math.abs(is - was) > Math.max(100, Math.abs(was) / 4);
  });
