/** Devices → a fleet's list and totals. */
import { UsageError } from "../../common/error.js";
import { quoted } from "../../common/text.js";
import { formatAddress } from "../../protocol/address.js";
import type { FleetDevice, FleetFigures, FleetFilter, FleetSummary } from "../../protocol/fleet/listing.js";
import { FINDING_KINDS } from "../../protocol/health.js";

/** The DER that each figure is of. */
const SUMMED: Record<keyof FleetFigures, string> = {
  battery_W: "battery",
  battery_upper_limit_W: "battery",
  battery_lower_limit_W: "battery",
  battery_available_charge_Wh: "battery",
  battery_available_discharge_Wh: "battery",
  pv_W: "pv",
  charger_W: "charger",
};
const TERMS = Object.entries(SUMMED) as [keyof FleetFigures, string][];

/** A finding is `weak-cell` in a report, and `WEAK_CELL` in an event. */
const folded = (name: string): string => name.toLowerCase().replaceAll("_", "-");

const isAmong = (wanted: string | undefined, names: string[]): boolean =>
  wanted === undefined || names.some((name) => wanted === "any" || folded(name) === folded(wanted));

const STATUS_RANK = { offline: 1, unreachable: 2, stale: 3 };

function refuseOther(what: string, given: string, known: string[]): void {
  if (known.includes(given)) return;
  throw new UsageError(
    "FILTER_INVALID",
    `there is no ${what} ${quoted(given)}`,
    `Use one of ${known.join(", ")}`,
  );
}

/** Refuses a misspelt status or finding, since a list with no device would read as all clear. */
export function matches({
  status,
  alarm,
  finding,
  make,
  version,
}: FleetFilter): (device: FleetDevice) => boolean {
  if (status !== undefined) refuseOther("status", status, ["live", ...Object.keys(STATUS_RANK)]);
  if (finding !== undefined) refuseOther("finding", folded(finding), ["any", ...FINDING_KINDS]);
  return (device) =>
    (status === undefined || device.status === status) &&
    (version === undefined || device.version === version) &&
    (make === undefined || (device.make?.toLowerCase().includes(make.toLowerCase()) ?? false)) &&
    isAmong(alarm, device.alarms) &&
    isAmong(finding, device.findings);
}

/** Sorts worst first, and then by address. It is also a page's cursor. */
export function placeOf(device: FleetDevice): string {
  const { alarms, status, findings } = device;
  const whileLive = findings.length > 0 ? 4 : 5;
  const rank = alarms.length > 0 ? 0 : status === "live" ? whileLive : STATUS_RANK[status];
  return `${rank}${formatAddress(device)}`;
}

export const worstFirst = <Device extends FleetDevice>(devices: Device[]): Device[] =>
  devices
    .map((device) => ({ device, place: placeOf(device) }))
    .sort((a, b) => (a.place < b.place ? -1 : 1))
    .map(({ device }) => device);

/** `excluded` is what sites leave out, since another device measures it too. */
export function summaryOf(devices: FleetDevice[], excluded: string[]): FleetSummary {
  const leftOut = new Set(excluded);
  const summary: FleetSummary = {
    devices: devices.length,
    live: 0,
    stale: 0,
    unreachable: 0,
    offline: 0,
    alarming: devices.filter(({ alarms }) => alarms.length > 0).length,
    withFindings: devices.filter(({ findings }) => findings.length > 0).length,
    battery_W: 0,
  };
  for (const device of devices) {
    summary[device.status]++;
    const path = formatAddress(device);
    if (device.status !== "live" || leftOut.has(path)) continue;
    for (const [key, der] of TERMS) {
      const value = device[key];
      if (value !== undefined && !leftOut.has(`${path}/${der}`)) summary[key] = (summary[key] ?? 0) + value;
    }
  }
  return summary;
}

/** A summary's `battery_W` is 0 also when no battery is live, which must not read as idle. */
export function knownSums({ battery_W, ...sums }: FleetSummary): FleetFigures {
  const hasBattery = battery_W !== 0 || Object.keys(sums).some((key) => key.startsWith("battery_"));
  return hasBattery ? { ...sums, battery_W } : sums;
}
