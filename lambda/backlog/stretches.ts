/** Stores the stretches of a battery's health record. client/health/rows.ts has their layout. */
import { type CellRow, healthKeys, serialsIn, type Summary } from "../../client/health/rows.js";
import { isPossibleTime } from "../../client/store/possible-time.js";
import { inParallel } from "../../common/in-parallel.js";
import { member } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { stretchSchema } from "../../protocol/health-schema.js";
import { HEALTH_FORMAT, type Stretch } from "../../protocol/health.js";
import type { EventStore } from "../shared/event-store.js";
import type { Table } from "../shared/table.js";

/** Shifting a day for a clock that is a little fast would move all of it to the day before. */
const FAST_CLOCK_MS = 3_600_000;

function parse(items: unknown[], skip: (why: string) => void): Stretch[] {
  return items.flatMap((item) => {
    refuseNewer("a stretch of the health record", member(item, "format"), HEALTH_FORMAT);
    const { data, error } = stretchSchema.safeParse(item);
    if (data) return [data];
    skip(`a stretch of the health record is malformed at "${error.issues[0]?.path.join(".").slice(0, 80)}"`);
    return [];
  });
}

/** A finding or a capacity may date from when the clock was still right. */
function startingAt(from: number, stretch: Stretch, isPossible: (ms: number) => boolean): Stretch {
  const { findings, capacity } = stretch;
  const shift = from - stretch.from;
  const moved = (ms: number): number => (ms < stretch.from && isPossible(ms) ? ms : Math.max(0, ms + shift));
  return {
    ...stretch,
    from,
    until: stretch.until + shift,
    findings: findings.map((finding) => ({
      ...finding,
      since: moved(finding.since),
      found: moved(finding.found),
      ended: finding.ended === undefined ? undefined : moved(finding.ended),
    })),
    capacity: capacity && { ...capacity, from: moved(capacity.from), until: moved(capacity.until) },
  };
}

/** Gives them as they were stored, with possible times. */
export async function storeStretches(
  { table, events }: { table: Table; events: EventStore },
  address: DeviceAddress,
  { stretches: items, receivedAt }: { stretches: unknown[]; receivedAt: number },
  skip: (why: string) => void,
): Promise<Stretch[]> {
  const stretches = parse(items, skip);
  const isPossible = (ms: number): boolean => isPossibleTime(ms, receivedAt + FAST_CLOCK_MS);
  const mistimed = stretches.filter(({ from, until }) => !isPossible(from) || !isPossible(until));

  /** Those of one batch are laid end to end, up to their arrival. Later copies keep the first one's start. */
  async function timed(stretch: Stretch): Promise<Stretch> {
    if (!mistimed.includes(stretch)) return stretch;
    const spans = new Map(mistimed.map(({ from, until }) => [from, until - from]));
    const fromHere = [...spans.values()].slice([...spans.keys()].indexOf(stretch.from));
    const start = fromHere.reduce((ms, span) => ms - span, receivedAt);
    const from = await events.firstReceipt(address, { stretch: stretch.from }, start);
    return startingAt(from, stretch, isPossible);
  }

  const stored = await inParallel(stretches, 8, async (sent) => {
    const { cells, ...stretch } = await timed(sent);
    const id = sent.from;
    const summary: Summary = { ...stretch, id };
    if (cells?.length) {
      await table.keep(healthKeys.cells(address, id), { id, cells } satisfies CellRow, sent.until);
      const samples = cells.reduce((sum, standing) => sum + standing.samples, 0);
      summary.cellRow = { samples, bytes: JSON.stringify(cells).length };
    }
    await table.keep(healthKeys.summary(address, id), summary, sent.until);
    return stretch;
  });
  for (const serial of serialsIn(stretches)) await table.keep(healthKeys.sighting(serial, address), address);
  return stored;
}
