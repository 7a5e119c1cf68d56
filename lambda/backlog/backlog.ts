import * as z from "zod";
import { readerFor, type Reading } from "../../client/devices/readers.js";
import { vehiclesAt } from "../../client/hierarchy/vehicles.js";
import type { Timed } from "../../client/store/packs.js";
import { isPossibleTime } from "../../client/store/possible-time.js";
import { rememberSpooled } from "../../client/store/purge.js";
import type { Records } from "../../client/store/records.js";
import type { Summariser } from "../../client/summaries/summariser.js";
import { codeOf, messageOf } from "../../common/error.js";
import { isObject, member } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import { unpackJson } from "../../common/node/packed-json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import {
  BACKLOG_MAX_EVENTS,
  BACKLOG_MAX_READINGS,
  BACKLOG_MAX_STRETCHES,
  BACKLOG_MAX_UNPACKED_BYTES,
  type BacklogAck,
} from "../../protocol/backlog.js";
import { deviceEventSchema } from "../../protocol/event-schema.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { WIRE_FORMAT } from "../../protocol/head.js";
import { ackTopic, DEVICE_NAME, THING_NAME } from "../../protocol/names.js";
import { merge } from "../../shadow-sunspec/shadows/patch.js";
import type { EventStore, TakeEvent } from "../shared/event-store.js";
import type { Archive, Publish, Report } from "../shared/ports.js";
import { storePacked } from "../shared/reading-store.js";
import type { Table } from "../shared/table.js";
import type { Admit } from "./pace.js";
import { noteStanding } from "./standing.js";
import { storeStretches } from "./stretches.js";

interface Dependencies {
  table: Table;
  records: Records;
  events: EventStore;
  admit: Admit;
  summariser: Summariser;
  publish: Publish;
  archive?: Archive;
  report: Report;
  now: () => number;
}

const readingsSchema = z.array(z.unknown()).max(BACKLOG_MAX_READINGS);

/** What the rule in lib/features/backlog.ts selects. */
const selectedSchema = z.object({
  thing: z.string().regex(THING_NAME),
  device: z.string().regex(DEVICE_NAME),
  receivedAt: z.int(),
  id: z.string().max(200),
  kind: z.string(),
  readings: readingsSchema.default([]),
  packed: z
    .string()
    .transform((packed) => unpackJson(packed, BACKLOG_MAX_UNPACKED_BYTES))
    .refine(
      (readings) => readings !== undefined,
      `it is damaged, or holds over ${BACKLOG_MAX_UNPACKED_BYTES} bytes`,
    )
    .pipe(readingsSchema)
    .optional(),
  events: z.array(z.unknown()).max(BACKLOG_MAX_EVENTS).default([]),
  stretches: z.array(z.unknown()).max(BACKLOG_MAX_STRETCHES).default([]),
  canDefer: z.boolean().optional(),
  /** Set by `sunbridge replay`, never by the rule. */
  replayed: z.boolean().optional(),
});

const batchSchema = selectedSchema
  .refine(({ packed, readings }) => !packed || readings.length === 0, {
    path: ["readings"],
    message: "it must be empty beside `packed`",
  })
  .transform(({ packed, ...batch }) => ({
    ...batch,
    readings: packed ?? batch.readings,
    unpacked: packed?.length,
  }));

type Batch = z.infer<typeof batchSchema>;
type Skip = (why: string) => void;

function readingsIn({ receivedAt, kind, readings }: Batch, skip: Skip): Reading[] {
  const read = readerFor(kind);
  const found: Reading[] = [];
  let reported: object = {};
  for (const patch of readings) {
    // Each later reading builds on this one, so without it they would hold values that were never read.
    if (!isObject(patch)) {
      for (let left = readings.length - readings.indexOf(patch); left > 0; left--)
        skip("a reading is not an object");
      break;
    }
    reported = merge(reported, patch);
    try {
      const reading = read(reported);
      if (!reading?.der(reading.ts)) continue;
      if (isPossibleTime(reading.ts, receivedAt)) found.push(reading);
      else skip(`a reading's time, ${reading.ts}, is impossible. Set the controller's clock.`);
    } catch (error) {
      if (codeOf(error) !== "SHADOW_MALFORMED") throw error;
      skip(messageOf(error));
    }
  }
  return found;
}

async function storeReadings(
  { table, records, summariser, archive, now }: Dependencies,
  address: DeviceAddress,
  batch: Batch,
  skip: Skip,
): Promise<void> {
  const readings = readingsIn(batch, skip);
  // A choice names its session, so a reading of another one does not take it.
  const vehicles = readings.some(({ hasVehicle }) => hasVehicle)
    ? await vehiclesAt(records, address)
    : undefined;
  const timed = readings.flatMap((reading): Timed[] => {
    const der = reading.der(reading.ts, vehicles);
    return der ? [[reading.ts, der]] : [];
  });
  await storePacked(table, address, timed, batch.receivedAt);
  await summariser.afterBatch(address, readings);
  await archive?.(readings.flatMap((reading) => reading.inverter(address, reading.ts, now()) ?? []));
}

async function recordEvents(
  store: EventStore,
  record: TakeEvent,
  address: DeviceAddress,
  batch: Batch,
  skip: Skip,
): Promise<DeviceEvent[]> {
  const recorded: DeviceEvent[] = [];
  for (const [at, item] of batch.events.entries()) {
    const event = deviceEventSchema.safeParse(item).data;
    if (!event) {
      skip("an event is malformed");
      continue;
    }
    // A wrong clock must not silence an alarm, so the event takes AWS's time and says so.
    if (!isPossibleTime(event.timestamp, batch.receivedAt)) {
      const note = `timed on arrival: the controller's clock said ${event.timestamp}`;
      const inOrder = batch.receivedAt - batch.events.length + at;
      event.timestamp = await store.firstReceipt(address, event, inOrder);
      event.reason = event.reason ? `${event.reason} (${note})` : note;
    }
    await record(address, event, batch.receivedAt);
    recorded.push(event);
  }
  return recorded;
}

/** Stores a batch from an agent's spool and acknowledges it. What a later release could store is never skipped. */
export const backlog =
  (dependencies: Dependencies) =>
  async (input: unknown): Promise<void> => {
    const { events, admit, publish, report } = dependencies;
    refuseNewer("the batch", member(input, "format"), WIRE_FORMAT);
    const { data: batch, error } = batchSchema.safeParse(input);
    if (!batch) {
      const thing = selectedSchema.pick({ thing: true }).safeParse(input).data?.thing;
      const faults = error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; ");
      report.skipped(`BATCH_MALFORMED: ${faults}. Correct what sends it.`, { thing }, 1);
      return;
    }
    const pacing = await admit(batch);
    if (!pacing) return;
    const answer = (ack: Omit<BacklogAck, "id">): Promise<void> =>
      publish(ackTopic(batch.thing), { id: batch.id, ...ack, ...pacing });
    if (pacing.deferred) return answer({ skipped: 0 });

    const address = { thing: batch.thing, device: batch.device };
    const skipped: string[] = [];
    const skip: Skip = (why) => skipped.push(why);

    await rememberSpooled(dependencies.records, address);
    await events.recording(async (record) => {
      const recorded = await recordEvents(events, record, address, batch, skip);
      await storeReadings(dependencies, address, batch, skip);
      const stretches = await storeStretches(dependencies, address, batch, skip);
      await noteStanding(dependencies.records, address, recorded, stretches);

      if (skipped.length > 0) report.skipped(`ITEMS_SKIPPED: ${skipped[0]}`, address, skipped.length);
      await answer({
        skipped: skipped.length,
        unpacked: batch.unpacked,
        ...(batch.stretches.length > 0 && { stretches: batch.stretches.length }),
      });
    });
  };
