import { isDeepStrictEqual } from "node:util";
import type { ClassicOptions } from "../../client/aws/classic.js";
import { readClassic, readerFor, type Reading } from "../../client/devices/readers.js";
import { vehiclesAt } from "../../client/hierarchy/vehicles.js";
import { isPossibleTime } from "../../client/store/possible-time.js";
import type { Records } from "../../client/store/records.js";
import type { Summariser } from "../../client/summaries/summariser.js";
import { codeOf, messageOf } from "../../common/error.js";
import { allDone } from "../../common/in-parallel.js";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { DeviceKind } from "../../protocol/head.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { telemetryTopic } from "../../protocol/names.js";
import type { EventStore } from "../shared/event-store.js";
import type { Archive, Publish, Report } from "../shared/ports.js";
import { type StoredReading, storeLive, storeRevised } from "../shared/reading-store.js";
import type { Table } from "../shared/table.js";
import { displacedBy } from "./displaced.js";
import { noteDeletion, noteUpdate } from "./fleet-row.js";
import { type Update, updateSchema } from "./update.js";

export type { Update };

/** Lambda's first retry comes after a minute. */
const MAX_DELAY_MS = 30_000;
/** Between a poll and its arrival. It also allows for a slow clock. */
const MAX_AGE_MS = 300_000;

interface Dependencies {
  table: Table;
  records: Records;
  publish: Publish;
  archive?: Archive;
  events: EventStore;
  summariser: Summariser;
  report: Report;
  /** Counts a reading that was handled too late to be published. */
  countLate: () => void;
  now: () => number;
  classic?: ClassicOptions;
}

/** The rules pass on every update, such as one that only gives a command or its outcome. */
function hasNews({ shadow, reported, previousReported, previousTs, wasReachable }: Update): boolean {
  if (reported === undefined) return false;
  if (shadow === undefined) return !isDeepStrictEqual(reported, previousReported);
  const isSameReading = previousTs !== undefined && member(reported, "ts") === previousTs;
  return !isSameReading || member(reported, "link", "reachable") !== wasReachable;
}

/** The reading as a row of history, unless the update has none that is new. */
async function rowFor(
  { records }: Dependencies,
  { receivedAt, previousTs }: Update,
  address: DeviceAddress,
  reading: Reading,
): Promise<StoredReading | undefined> {
  const possible = isPossibleTime(reading.ts, receivedAt);
  // The arrival time stands in for a wrong clock's only while the reading is current.
  if (reading.ts === previousTs || !(possible || reading.reachable)) return undefined;
  const ts = possible ? reading.ts : receivedAt;
  const der = reading.der(ts, reading.hasVehicle ? await vehiclesAt(records, address) : undefined);
  return der && { ...address, ts, der, receivedAt };
}

/** The next quarter makes up for a failure, except that of a late reading, which is therefore tried again. */
async function summarise(
  { summariser, report }: Dependencies,
  { previousTs }: Update,
  address: DeviceAddress,
  { reading, row, justLost }: { reading: Reading; row?: StoredReading; justLost: boolean },
): Promise<void> {
  try {
    if (row) {
      const before = row.ts === reading.ts && typeof previousTs === "number" ? previousTs : undefined;
      await summariser.afterReading(address, { ...reading, ts: row.ts }, before);
    }
    if (justLost) await summariser.afterLoss(address);
  } catch (error) {
    if (row && summariser.isLate(row.ts)) throw error;
    report.warn(`SUMMARIES_BEHIND: ${messageOf(error)}. The next quarter of an hour tries again.`, address);
  }
}

async function deliver(
  dependencies: Dependencies,
  update: Update,
  address: DeviceAddress,
  reading: Reading,
): Promise<void> {
  const { table, publish, archive, report, countLate, now } = dependencies;
  const { receivedAt, previousTs, wasReachable, replayed } = update;
  const delayMs = now() - receivedAt;
  const onTime = !replayed && delayMs <= MAX_DELAY_MS;
  async function send(kind: "der" | "inverter", message: object | undefined): Promise<void> {
    if (message && onTime) await publish(telemetryTopic(address.thing, address.device, kind), message);
  }

  const row = await rowFor(dependencies, update, address, reading);
  if (row && update.revised) {
    await storeRevised(table, row);
    if (reading.reachable) await send("der", row.der);
    return;
  }

  const measured = row && reading.reachable ? reading.inverter(address, row.ts, now()) : undefined;
  if (row && (await storeLive(table, row))) {
    const possible = row.ts === reading.ts;
    const fresh = receivedAt - row.ts <= MAX_AGE_MS;
    if (reading.reachable && !(possible && fresh)) {
      const done = possible ? "stored but not published" : "given the time of its arrival";
      report.warn(
        `CLOCK_WRONG: a reading timed ${reading.ts} was ${done}. Set the controller's clock.`,
        address,
      );
    }
    if (fresh) await Promise.all([send("der", row.der), send("inverter", measured)]);
  }

  const justLost = !reading.reachable && wasReachable !== false && previousTs !== undefined;
  const lost = justLost ? reading.inverter(address, receivedAt, now()) : undefined;
  await send("inverter", lost);
  if (!onTime && !replayed && ((row && reading.reachable) || lost)) {
    const problem = `a reading was handled ${Math.round(delayMs / 1000)} s after its arrival, too late to be published`;
    report.warn(`INGEST_LATE: ${problem}. Look for throttles and errors of this Lambda.`, address);
    countLate();
  }
  // Afterwards, and on a retry too: trouble with Firehose neither holds up telemetry nor loses a message.
  await archive?.([measured, lost].filter((message) => message !== undefined));
  await summarise(dependencies, update, address, { reading, row, justLost });
}

async function recordDisplaced(events: EventStore, update: Update, address: DeviceAddress): Promise<void> {
  const displaced = displacedBy(update);
  if (displaced.length === 0) return;
  const { version, previousDates, receivedAt } = update;
  const timestamp = await events.firstReceipt(address, { version, previousDates }, receivedAt);
  for (const event of displaced) await events.record(address, { timestamp, ...event }, receivedAt);
}

async function take(
  dependencies: Dependencies,
  update: Update,
  address: DeviceAddress,
  kind?: DeviceKind,
): Promise<void> {
  const { reported, receivedAt } = update;
  const { classic, events, report } = dependencies;
  if (kind === "sunspec") await recordDisplaced(events, update, address);
  if (!hasNews(update)) return;
  try {
    const reading = kind ? readerFor(kind)(reported) : classic && readClassic(reported, receivedAt, classic);
    if (reading) await deliver(dependencies, update, address, reading);
  } catch (error) {
    // Trying again cannot mend a document. Anything else is retried, and then kept in the failure queue.
    if (codeOf(error) !== "SHADOW_MALFORMED") throw error;
    report.skipped(messageOf(error), address, 1);
  }
}

/** A shadow update becomes a row of history and, if it is fresh, telemetry; or the events of the commands it displaces. */
export const ingest =
  (dependencies: Dependencies) =>
  async (input: unknown): Promise<void> => {
    const update = updateSchema.parse(input);
    if (update.operation === "delete") return noteDeletion(dependencies, update);
    const { thing, shadow } = update;
    const head = shadow === undefined ? undefined : parseHeadName(shadow);
    const device = shadow === undefined ? dependencies.classic?.device : head?.device;
    if (device === undefined) return;
    await allDone([
      take(dependencies, update, { thing, device }, head?.kind),
      noteUpdate(dependencies, update),
    ]);
  };
