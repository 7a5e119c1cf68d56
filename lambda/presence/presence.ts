import * as z from "zod";
import { writtenAt } from "../../client/devices/freshness.js";
import { fleetKeys } from "../../client/fleet/rows.js";
import { agentRow } from "../../client/fleet/write.js";
import type { Records } from "../../client/store/records.js";
import { partitionOf } from "../../client/store/rows.js";
import type { Summariser } from "../../client/summaries/summariser.js";
import { allDone } from "../../common/in-parallel.js";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { AGENT_SHADOW, DEVICE_NAME, THING_NAME } from "../../protocol/names.js";
import type { EventStore } from "../shared/event-store.js";
import type { Report } from "../shared/ports.js";
import type { Table } from "../shared/table.js";

/** A released agent removes the other's mark each time it connects, so the mark is remembered for this long. */
const TWIN_REMEMBERED_MS = 120_000;

/** What the rule in lib/features/presence.ts selects. */
const changeSchema = z.object({
  thing: z.string().regex(THING_NAME),
  receivedAt: z.int(),
  reported: z.object({
    online: z.boolean(),
    devices: z.record(z.string(), z.unknown()).default({}),
    version: z.unknown().optional(),
    run: z.unknown().optional(),
    twinSince: z.unknown().optional(),
  }),
  wasOnline: z.unknown().optional(),
  wasTwinSince: z.unknown().optional(),
  version: z.number(),
  written: z.unknown(),
});
type Change = z.infer<typeof changeSchema>;

type What = Omit<DeviceEvent, "timestamp" | "kind">;
const BACK: What = { name: "AGENT", change: "back", severity: "info" };
const LOST: What = { name: "AGENT", change: "lost", severity: "warning" };
const TWIN_RAISED: What = {
  name: "TWIN",
  change: "raised",
  severity: "alarm",
  reason: "two controllers connect as this thing. Stop one, or provision it as a thing of its own",
};
const TWIN_CLEARED: What = { name: "TWIN", change: "cleared", severity: "info" };

interface Deps {
  events: EventStore;
  records: Records;
  table: Table;
  summariser: Summariser;
  report: Report;
}

/** Whether two controllers are evicting each other, so that their comings and goings are no news. */
async function isContested(table: Table, change: Change, isOver: boolean): Promise<boolean> {
  const { thing, receivedAt, reported, wasTwinSince } = change;
  const key = { pk: partitionOf("receipt", thing), sk: "twin" };
  if (reported.twinSince === undefined && wasTwinSince === undefined)
    return receivedAt < Number((await table.get(key))?.until);
  await table.put({ ...key, receivedAt, until: isOver ? 0 : receivedAt + TWIN_REMEMBERED_MS }, receivedAt, {
    ConditionExpression: "attribute_not_exists(pk) OR receivedAt <= :at",
    ExpressionAttributeValues: { ":at": receivedAt },
  });
  return !isOver;
}

async function announce({ events, table, summariser }: Deps, change: Change): Promise<void> {
  const { thing, receivedAt, reported, wasOnline, wasTwinSince, version, written } = change;
  const { online, run, twinSince } = reported;
  // An agent that connects for the first time is no news.
  if (typeof wasOnline !== "boolean") return;
  if (online === wasOnline && (twinSince === undefined) === (wasTwinSince === undefined)) return;
  const isRaised = twinSince !== undefined && wasTwinSince === undefined;
  const isOver = twinSince === undefined && wasTwinSince !== undefined && run !== undefined;
  const contested = await isContested(table, change, isOver);
  /** Gives the event's time, which is the same for each copy of one `identity`. */
  async function record(address: DeviceAddress, what: What, identity: object): Promise<number> {
    const timestamp = await events.firstReceipt(address, identity, receivedAt);
    await events.record(address, { timestamp, kind: "agent", ...what }, receivedAt);
    return timestamp;
  }

  const devices = Object.keys(reported.devices).filter((name) => DEVICE_NAME.test(name));
  for (const device of devices) {
    const address = { thing, device };
    // The update that first raises the alarm also ends the loss that was announced before it.
    const isFirst = isRaised && (await record(address, TWIN_RAISED, { twinSince })) === receivedAt;
    if (isOver) await record(address, TWIN_CLEARED, { wasTwinSince });
    if (online !== wasOnline && (isFirst || !contested))
      await record(address, online ? BACK : LOST, { version, written });
  }
  if (!online && !contested) for (const device of devices) await summariser.afterLoss({ thing, device });
}

function note({ records }: Deps, { thing, reported, written, version, receivedAt }: Change): Promise<void> {
  const row = { thing, ...agentRow(reported, writtenAt(written) || receivedAt) };
  return records.keepLatest(fleetKeys.shadow(thing, AGENT_SHADOW), row, { version, receivedAt });
}

/** An agent went offline or came back, or a twin came or went: one event for each of its devices. */
export const presence =
  (deps: Deps) =>
  async (input: unknown): Promise<void> => {
    const change = changeSchema.safeParse(input);
    if (change.success) return allDone([announce(deps, change.data), note(deps, change.data)]);
    // What has never been an agent's state is no fault.
    if (typeof member(input, "wasOnline") !== "boolean") return;
    const thing = changeSchema.pick({ thing: true }).safeParse(input).data?.thing;
    deps.report.skipped(
      "SHADOW_MALFORMED: the agent's shadow is not an agent's state. Restart the agent.",
      { thing },
      1,
    );
  };
