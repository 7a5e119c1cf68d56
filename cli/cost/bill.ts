import { dollarsFor, type Meter, MONTH_SECONDS, steps, times, together } from "./prices.js";
import { readerDollars, type Readers } from "./readers.js";
import type { ShadowTraffic } from "./traffic.js";
import { linkBytesOf, usageOf } from "./usage.js";

/** With the default props. */
export const STACK_ALARMS = 5;

/** A line counts its first meter, and prices them all. */
const LINES: [name: string, unit: string, ...meters: [Meter, ...Meter[]]][] = [
  ["IoT connectivity", "minutes", "minutes"],
  ["IoT messages", "5 KB steps", "messages"],
  ["IoT rules", "5 KB steps", "rules"],
  ["IoT rule actions", "5 KB steps", "actions"],
  ["Lambda", "runs", "lambdaRuns", "lambdaGbSeconds"],
  ["Lambda's logs", "MB", "logMb"],
  ["DynamoDB writes", "1 KB steps", "writeKb"],
  ["DynamoDB writes for the fleet's list", "1 KB steps", "fleetKb"],
  ["DynamoDB reads", "4 KB steps", "readUnits"],
  ["DynamoDB storage", "MB", "storedMb"],
  ["DynamoDB backups", "MB", "backupMb"],
];

const READERS: [name: string, kind: keyof Readers][] = [
  ["Open dashboards", "dashboards"],
  ["Watchers", "watchers"],
  ["OCF observers", "observers"],
];

export interface BillLine {
  name: string;
  quantity: number;
  unit: string;
  dollars: number;
}

export interface Bill {
  lines: BillLine[];
  /** AWS does not say by which it meters an update, so the bill has one or the other. */
  shadows: { byPatch: BillLine; byDocument: BillLine };
  total: { byPatch: number; byDocument: number };
  /** Paid once, whatever the fleet, and not in `total`. */
  stack: BillLine;
  /** For one controller. */
  cellularMegabytes: number;
  shadowRequestsPerSecond: number;
}

/** A month of `fleet` controllers that each send this. */
export function billFor(traffic: ShadowTraffic[], fleet: number, readers: Readers = {}): Bill {
  const sum = (of: (shadow: ShadowTraffic) => number): number =>
    traffic.reduce((total, shadow) => total + of(shadow), 0);
  const used = times(fleet, together({ minutes: MONTH_SECONDS / 60 }, ...traffic.map(usageOf)));
  const each = readerDollars(traffic);
  const lines = [
    ...LINES.map(([name, unit, ...meters]) => ({
      name,
      quantity: Math.round(used[meters[0]] ?? 0),
      unit,
      dollars: dollarsFor(Object.fromEntries(meters.map((meter) => [meter, used[meter] ?? 0]))),
    })),
    ...READERS.flatMap(([name, kind]) => {
      const quantity = readers[kind];
      return quantity ? [{ name, quantity, unit: "all month", dollars: quantity * each[kind] }] : [];
    }),
  ];

  function shadowLine(by: string, size: "patchBytes" | "storedBytes"): BillLine {
    const shadowKb = fleet * sum((shadow) => shadow.perMonth * steps(shadow[size], 1));
    const name = `Shadows, if metered by the ${by}`;
    return { name, quantity: Math.round(shadowKb), unit: "1 KB steps", dollars: dollarsFor({ shadowKb }) };
  }
  const byPatch = shadowLine("patch", "patchBytes");
  const byDocument = shadowLine("stored document", "storedBytes");
  const rest = lines.reduce((total, { dollars }) => total + dollars, 0);
  return {
    lines,
    shadows: { byPatch, byDocument },
    total: { byPatch: rest + byPatch.dollars, byDocument: rest + byDocument.dollars },
    stack: {
      name: "The stack itself, once",
      quantity: STACK_ALARMS,
      unit: "alarms",
      dollars: dollarsFor({ alarms: STACK_ALARMS }),
    },
    cellularMegabytes: sum(linkBytesOf) / 1e6,
    shadowRequestsPerSecond: (fleet * sum(({ perMonth }) => perMonth)) / MONTH_SECONDS,
  };
}
