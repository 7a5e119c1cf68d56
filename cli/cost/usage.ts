/** What the stack meters for a month of one shadow, and what that puts on the link. */
import { BACKLOG_MAX_READINGS } from "../../protocol/backlog.js";
import { lambdaRun, MB, MONTH_SECONDS, steps, times, together, type Usage } from "./prices.js";
import type { ShadowTraffic } from "./traffic.js";

const RETENTION_MONTHS = 3;
/** A row's keys and other attributes. DynamoDB stores, but does not write, as much again of its own. */
const ROW_BYTES = 100;
const TOPIC_BYTES = 60;
const RECEIPT_BYTES = 90;
/** MQTT and TLS framing of a message; TCP/IP headers of a packet and of its acknowledgement. */
const OVERHEAD = { message: 26, packet: 104, packetHolds: 1388 };
const QUARTERS = MONTH_SECONDS / 900;
/** What is left of a batch on the link, and of a sample in a packed row. */
const PACKED = { head: 0.5, patch: 0.08, row: 0.08 };
/** A day's row of summaries, for each DER. It is written half full on average, and priced after a year. */
const DAY_ROW_BYTES = 2100;

const onAir = (bytes: number): number =>
  bytes + OVERHEAD.message + Math.ceil((bytes + OVERHEAD.message) / OVERHEAD.packetHolds) * OVERHEAD.packet;

const kept = (bytes: number): Usage => ({ storedMb: bytes / MB, backupMb: bytes / MB });

const row = (bytes: number): Usage => ({
  writeKb: steps(bytes + ROW_BYTES, 1),
  ...kept((bytes + 2 * ROW_BYTES) * RETENTION_MONTHS),
});

/** A rule is billed an action even when its WHERE lets nothing through. */
const rule = (bytes: number): Usage => ({ rules: steps(bytes, 5), actions: steps(bytes, 5) });

function update({ patchBytes, documentsBytes, telemetry }: ShadowTraffic): Usage {
  return together(
    { messages: steps(patchBytes + TOPIC_BYTES, 5) + 1 + (telemetry?.messages ?? 0) },
    // The head rule sees every shadow's `documents`. The receipt rule sees `accepted`: the patch with its metadata.
    rule(documentsBytes),
    rule(patchBytes * 4),
    ...(telemetry ? [lambdaRun(0.25, 0.05), row(telemetry.bytes)] : []),
  );
}

interface Batches {
  perMonth: number;
  linkBytes: number;
  rowBytes: number;
}

function batchesOf({ telemetry, samples, patchBytes, storedBytes }: ShadowTraffic): Batches {
  if (!samples?.perMonth) return { perMonth: 0, linkBytes: 0, rowBytes: 0 };
  const due = Math.max(MONTH_SECONDS / samples.batchSeconds, samples.perMonth / BACKLOG_MAX_READINGS);
  const perMonth = Math.min(samples.perMonth, due);
  const later = samples.perMonth / perMonth - 1;
  return {
    perMonth,
    linkBytes: storedBytes * PACKED.head + later * patchBytes * PACKED.patch,
    rowBytes: (telemetry?.bytes ?? 0) * (1 + later * PACKED.row),
  };
}

function history(shadow: ShadowTraffic): Usage {
  if (!shadow.telemetry) return {};
  const { bytes, ders } = shadow.telemetry;
  const batches = batchesOf(shadow);
  const batch = together({ messages: 1, readUnits: 2 }, rule(batches.linkBytes), lambdaRun(0.25, 0.2));
  const quarterBytes =
    (shadow.perMonth * (bytes + ROW_BYTES) + batches.perMonth * batches.rowBytes) / QUARTERS;
  // Each quarter is read two or three times before it closes, and the row of progress is changed twice.
  const summary = {
    readUnits: 4 + steps(2.5 * quarterBytes, 4),
    writeKb: 2 + steps((ders * DAY_ROW_BYTES) / 2, 1),
    lambdaGbSeconds: 0.25 * 0.1,
  };
  return together(
    times(batches.perMonth, batch),
    // One batch in three crosses a quarter of an hour, and so makes two rows.
    times(batches.perMonth + Math.min(batches.perMonth, QUARTERS), row(batches.rowBytes)),
    times(QUARTERS, summary),
    kept(365 * ders * DAY_ROW_BYTES),
  );
}

/** All but the shadow's own fee. */
export const usageOf = (shadow: ShadowTraffic): Usage =>
  together(times(shadow.perMonth, update(shadow)), history(shadow), { fleetKb: shadow.fleetRows ?? 0 });

export function linkBytesOf(shadow: ShadowTraffic): number {
  const exchange = (bytes: number): number => onAir(bytes + TOPIC_BYTES) + onAir(RECEIPT_BYTES);
  const batches = batchesOf(shadow);
  return shadow.perMonth * exchange(shadow.patchBytes) + batches.perMonth * exchange(batches.linkBytes);
}
