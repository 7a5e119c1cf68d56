/** Readings, events and states in a few words, for tables and for `watch`. */
import type { Freshness } from "../client/devices/freshness.js";
import { member } from "../common/json.js";
import type { WaitingCommand } from "../protocol/api.js";
import { DISPATCH_KEY } from "../protocol/dispatch/schedule.js";
import type { DeviceEvent } from "../protocol/events.js";
import { shiftDecimal } from "../shadow-sunspec/values/scale.js";
import type { DerData } from "../telemetry/index.js";

const isoTime = (ms: unknown): string => (typeof ms === "number" && new Date(ms).toJSON()) || "";

export function age(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export const statusOf = ({ status, reason }: Freshness): string =>
  reason ? `${status} (${reason})` : status;

export const READING_HEADING = [
  "TIME",
  "DER",
  "POWER",
  "CHARGE",
  "VOLTAGE",
  "CURRENT",
  "TEMPERATURE",
  "SESSION",
];

/** A row for each DER. What is not known is blank. */
export function readingRows(reading: DerData): string[][] {
  return Object.entries(reading).map(([name, der]: [string, unknown]) => {
    const cell = (key: string, unit: string, power = 0): string => {
      const value = member(der, key);
      return typeof value === "number" ? `${shiftDecimal(value, power)} ${unit}` : "";
    };
    const time = isoTime(member(der, "timestamp"));
    const vehicleSoc = cell("vehicle_SoC_fract", "%", 2);
    return [
      time,
      name,
      cell("W", "W"),
      cell("SoC_nom_fract", "%", 2) || (vehicleSoc && `${vehicleSoc} (${String(member(der, "SoC_source"))})`),
      cell("V", "V"),
      cell("A", "A"),
      cell("heatsink_C", "°C"),
      member(der, "connected") === false ? "no vehicle" : cell("session_import_Wh", "kWh", -3),
    ];
  });
}

export const EVENT_HEADING = ["TIME", "SEVERITY", "EVENT", "POINT", "DETAIL"];

export function eventRow({
  timestamp,
  severity,
  name,
  change,
  point,
  previous,
  value,
  reason,
  issuer,
  since,
}: DeviceEvent): string[] {
  const amount = point?.endsWith(".transaction")
    ? `${value} Wh`
    : `${point === DISPATCH_KEY ? "id" : "raw value"} ${value}`;
  const details = [
    previous && `was ${previous}`,
    // A dispatch's reason gives its power.
    value !== undefined && !name.startsWith("DISPATCH_") && amount,
    issuer && `sent by ${issuer}`,
    reason,
  ];
  let detail = details.filter(Boolean).join("; ");
  // A finding's sentence is in the present tense, so it must not stand alone once it has ended.
  if (since !== undefined)
    detail =
      change === "cleared"
        ? `Ended; it began ${isoTime(since)}. Last seen: ${detail}`
        : `${detail} Since ${isoTime(since)}.`;
  return [isoTime(timestamp), severity, `${name} ${change}`, point ?? "", detail];
}

export const WAITING_HEADING = ["GIVEN", "POINT", "RAW VALUE", "ISSUER", "EXPIRES"];

export function waitingRow({ givenAt, point, raw, issuer = "", expiresAt, slots }: WaitingCommand): string[] {
  const [first, ...rest] = slots ?? [];
  const order =
    first && `${first.W} W from ${isoTime(first.from)}${rest.length > 0 ? `, and ${rest.length} more` : ""}`;
  return [isoTime(givenAt), point, slots ? (order ?? "release") : String(raw), issuer, isoTime(expiresAt)];
}
