/** Keeps a device's row of the fleet's latest state up with its shadow, at about one write a minute. */
import { isDeepStrictEqual } from "node:util";
import type { ClassicOptions } from "../../client/aws/classic.js";
import { writtenAt } from "../../client/devices/freshness.js";
import { fleetKeys, type HeadRow, periodEnd } from "../../client/fleet/rows.js";
import { classicRow, headRow } from "../../client/fleet/write.js";
import type { Records } from "../../client/store/records.js";
import { messageOf } from "../../common/error.js";
import { member } from "../../common/json.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { hasStepped } from "../../telemetry/fleet/figures.js";
import type { Report } from "../shared/ports.js";
import type { Update } from "./update.js";

interface Dependencies {
  records: Records;
  report: Report;
  classic?: ClassicOptions;
}

const orderOf = ({ version, receivedAt }: Update): { version: number; receivedAt: number } => ({
  version: typeof version === "number" ? version : 0,
  receivedAt,
});

/** What must show at once. */
const stateOf = ({ link, heartbeatSeconds, dispatch, make, alarms, timestamp }: HeadRow): unknown[] => [
  [link?.reachable, link?.reason, heartbeatSeconds, make, alarms, timestamp === undefined],
  { ...dispatch, writes: undefined },
];

function startsPeriod(update: Update, { heartbeatSeconds }: HeadRow): boolean {
  const [was, is] =
    update.shadow === undefined
      ? [writtenAt(update.previousWritten), update.receivedAt]
      : [update.previousTs, member(update.reported, "ts")];
  if (typeof was !== "number" || typeof is !== "number") return was !== is;
  return periodEnd(was, heartbeatSeconds) !== periodEnd(is, heartbeatSeconds);
}

export async function noteUpdate({ records, report, classic }: Dependencies, update: Update): Promise<void> {
  const { thing, shadow, reported, previousReported, receivedAt, revised } = update;
  const head = shadow === undefined ? undefined : parseHeadName(shadow);
  const rowOf = (state: unknown): HeadRow | undefined =>
    head ? headRow(head, state, receivedAt) : classic && classicRow(classic, state, receivedAt);
  const row = revised || reported === undefined ? undefined : rowOf(reported);
  if (!row) return;
  const before = previousReported === undefined ? undefined : rowOf(previousReported);
  const hasChanged = !before || !isDeepStrictEqual(stateOf(before), stateOf(row));
  // A device may fall quiet after a step, and its row would then keep the old power until the heartbeat.
  if (!hasChanged && !startsPeriod(update, row) && !hasStepped(before.figures, row.figures)) return;
  try {
    await records.keepLatest(fleetKeys.shadow(thing, shadow), { thing, ...row }, orderOf(update));
  } catch (error) {
    // No further update may come from a device that cannot be read, so Lambda must try this one again.
    if (row.link?.reachable === false) throw error;
    report.warn(`FLEET_BEHIND: ${messageOf(error)}. The next minute tries again.`, {
      thing,
      device: row.device,
    });
  }
}

export async function noteDeletion({ records }: Dependencies, update: Update): Promise<void> {
  const { thing, shadow } = update;
  const { version, receivedAt } = orderOf(update);
  // A deletion has the version of the last update, which it must outrank. The mark outlasts the failure queue.
  const order = { version: version + 0.5, receivedAt, keepDays: 15 };
  await records.keepLatest(fleetKeys.shadow(thing, shadow), { thing, type: "deleted" }, order);
  const head = shadow === undefined ? undefined : parseHeadName(shadow);
  if (head) await records.delete(fleetKeys.standing(thing, head.device));
}
