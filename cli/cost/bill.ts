import { MONTH_SECONDS, type ShadowTraffic } from "./traffic.js";

/** US dollars, in the US regions, before the free tier and volume discounts. docs/design/performance.md has the caveats. */
const PRICE = {
  minute: 0.08e-6,
  message: 1e-6,
  shadowKb: 1.25e-6,
  rule: 0.15e-6,
  action: 0.15e-6,
  lambdaRequest: 0.2e-6,
  lambdaGbSecond: 0.0000166667,
  writeKb: 0.625e-6,
  storedGb: 0.25,
};
const LAMBDA = { gb: 0.25, seconds: 0.05 };
const RETENTION_MONTHS = 3;
/** A row's keys and other attributes, and DynamoDB's own 100 bytes. */
const ROW_BYTES = 200;
const TOPIC_BYTES = 60;
const RECEIPT_BYTES = 90;
/** MQTT and TLS framing of a message; TCP/IP headers of a packet and of its acknowledgement. */
const OVERHEAD = { message: 26, packet: 104, packetHolds: 1388 };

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
  /** For one controller. */
  cellularMegabytes: number;
  shadowRequestsPerSecond: number;
}

const steps = (bytes: number, kilobytes: number): number => Math.ceil(bytes / (kilobytes * 1024));
const onAir = (bytes: number): number =>
  bytes + OVERHEAD.message + Math.ceil((bytes + OVERHEAD.message) / OVERHEAD.packetHolds) * OVERHEAD.packet;

/** A month of `fleet` controllers that each send this. */
export function billFor(traffic: ShadowTraffic[], fleet: number): Bill {
  const count = (perUpdate: (shadow: ShadowTraffic) => number): number =>
    fleet * traffic.reduce((sum, shadow) => sum + shadow.perMonth * perUpdate(shadow), 0);
  const line = (name: string, quantity: number, unit: string, price: number): BillLine => ({
    name,
    quantity: Math.round(quantity),
    unit,
    dollars: quantity * price,
  });
  const readings = count(({ telemetry }) => (telemetry ? 1 : 0));
  const rowBytes = ({ telemetry }: ShadowTraffic): number => (telemetry ? telemetry.bytes + ROW_BYTES : 0);
  // The receipt rule sees `accepted`: the patch with its metadata. The head rule sees every shadow's `documents`.
  const acceptedSteps = ({ patchBytes }: ShadowTraffic): number => steps(patchBytes * 4, 5);

  const lines = [
    line("IoT connectivity", (fleet * MONTH_SECONDS) / 60, "minutes", PRICE.minute),
    line(
      "IoT messages",
      count(
        ({ patchBytes, telemetry }) => steps(patchBytes + TOPIC_BYTES, 5) + 1 + (telemetry?.messages ?? 0),
      ),
      "5 KB steps",
      PRICE.message,
    ),
    line(
      "IoT rules",
      count((shadow) => steps(shadow.documentsBytes, 5) + acceptedSteps(shadow)),
      "5 KB steps",
      PRICE.rule,
    ),
    line(
      "IoT rule actions",
      count((shadow) => (shadow.telemetry ? steps(shadow.documentsBytes, 5) : 0) + acceptedSteps(shadow)),
      "5 KB steps",
      PRICE.action,
    ),
    line("Lambda", readings, "runs", PRICE.lambdaRequest + LAMBDA.gb * LAMBDA.seconds * PRICE.lambdaGbSecond),
    line(
      "DynamoDB writes",
      count((shadow) => steps(rowBytes(shadow), 1)),
      "1 KB steps",
      PRICE.writeKb,
    ),
    line("DynamoDB storage", (count(rowBytes) * RETENTION_MONTHS) / 2 ** 20, "MB", PRICE.storedGb / 1024),
  ];
  const byPatch = line(
    "Shadows, if metered by the patch",
    count(({ patchBytes }) => steps(patchBytes, 1)),
    "1 KB steps",
    PRICE.shadowKb,
  );
  const byDocument = line(
    "Shadows, if metered by the stored document",
    count(({ storedBytes }) => steps(storedBytes, 1)),
    "1 KB steps",
    PRICE.shadowKb,
  );
  const rest = lines.reduce((sum, { dollars }) => sum + dollars, 0);
  return {
    lines,
    shadows: { byPatch, byDocument },
    total: { byPatch: rest + byPatch.dollars, byDocument: rest + byDocument.dollars },
    cellularMegabytes:
      count(({ patchBytes }) => onAir(patchBytes + TOPIC_BYTES) + onAir(RECEIPT_BYTES)) / fleet / 1e6,
    shadowRequestsPerSecond: count(() => 1) / MONTH_SECONDS,
  };
}
