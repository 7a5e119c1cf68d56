import * as z from "zod";
import type { ClassicOptions } from "../../client/aws/classic.js";
import { vehiclesAt } from "../../client/hierarchy/vehicles.js";
import { isPossibleTime } from "../../client/store/possible-time.js";
import type { Records } from "../../client/store/records.js";
import { codeOf, messageOf } from "../../common/error.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { telemetryTopic, THING_NAME } from "../../protocol/names.js";
import type { Archive, Publish, Report } from "../shared/ports.js";
import { readClassic, readerFor, type Reading } from "../shared/readers.js";
import { type StoredReading, storeLive, storeRevised } from "../shared/reading-store.js";
import type { Table } from "../shared/table.js";

/** Lambda's first retry comes after a minute. */
const MAX_DELAY_MS = 30_000;
/** Between a poll and its arrival. It also allows for a slow clock. */
const MAX_AGE_MS = 300_000;

interface Dependencies {
  table: Table;
  records: Records;
  publish: Publish;
  archive?: Archive;
  report: Report;
  now: () => number;
  classic?: ClassicOptions;
}

/** What the rules in lib/features/ingest.ts select. A classic shadow has no name. */
const updateSchema = z.object({
  thing: z.string().regex(THING_NAME),
  shadow: z.string().optional(),
  receivedAt: z.int(),
  reported: z.unknown().optional(),
  previousTs: z.unknown().optional(),
  wasReachable: z.unknown().optional(),
  replayed: z.boolean().optional(),
  /** From the API, after a user's choice of vehicle. */
  revised: z.boolean().optional(),
});

export type Update = z.infer<typeof updateSchema>;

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

async function deliver(
  dependencies: Dependencies,
  update: Update,
  address: DeviceAddress,
  reading: Reading,
): Promise<void> {
  const { table, publish, archive, report, now } = dependencies;
  const { receivedAt, previousTs, wasReachable, replayed } = update;
  const onTime = !replayed && now() - receivedAt <= MAX_DELAY_MS;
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
  // Last, and on a retry too: trouble with Firehose neither holds up telemetry nor loses a message.
  await archive?.([measured, lost].filter((message) => message !== undefined));
}

/** A shadow update becomes a row of history and, if it is fresh, telemetry. */
export const ingest =
  (dependencies: Dependencies) =>
  async (input: unknown): Promise<void> => {
    const update = updateSchema.parse(input);
    const { thing, shadow, reported, receivedAt } = update;
    const { classic, report } = dependencies;
    const head = shadow === undefined ? undefined : parseHeadName(shadow);
    const device = shadow === undefined ? classic?.device : head?.device;
    if (device === undefined || reported === undefined) return;
    try {
      const reading = head
        ? readerFor(head.kind)(reported)
        : classic && readClassic(reported, receivedAt, classic);
      if (reading) await deliver(dependencies, update, { thing, device }, reading);
    } catch (error) {
      // Trying again cannot mend a document. Anything else is retried, and then kept in the failure queue.
      if (codeOf(error) !== "SHADOW_MALFORMED") throw error;
      report.skipped(messageOf(error), { thing, device }, 1);
    }
  };
