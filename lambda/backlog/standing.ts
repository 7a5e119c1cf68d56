/** Keeps the fleet's rows up with what a head does not show: findings, and the alarms of strings and of dispatch. */
import { isDeepStrictEqual } from "node:util";
import { fleetKeys, type StandingRow } from "../../client/fleet/rows.js";
import { clipped } from "../../client/fleet/write.js";
import { serialOf } from "../../client/health/rows.js";
import type { Records } from "../../client/store/records.js";
import { compact } from "../../common/numbers.js";
import { DAY_MS } from "../../common/time.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { DISPATCH_EVENTS } from "../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Stretch } from "../../protocol/health.js";
import { REFIND_DAYS } from "../../telemetry/health/report.js";

const MAX_REMEMBERED = 64;
const OF_DISPATCH: string[] = [DISPATCH_EVENTS.notFollowed, DISPATCH_EVENTS.notReleased];

function matters({ name, point = "", change, severity }: DeviceEvent): boolean {
  if (change === "replaced" || OF_DISPATCH.includes(name)) return true;
  // A string's model may lie in a part, which no Lambda sees.
  return /^80[34]\b/.test(point) && (change === "entered" || (severity !== "info" && change !== "flapping"));
}

function afterEvent(row: StandingRow, event: DeviceEvent): StandingRow {
  const { timestamp: at, name, point = "", change, severity } = event;
  if (at < (row.replacedAt ?? 0)) return row;
  const entries = Object.entries(row.alarms);
  if (change === "replaced") {
    const alarms = Object.fromEntries(
      entries.filter(([key, word]) => word.at >= at || !key.startsWith("80")),
    );
    const findings = row.findingsAt > at ? {} : { findings: [], findingsAt: at };
    return { ...row, alarms, ...findings, replacedAt: at };
  }
  const key = clipped(change === "entered" ? point : `${point} ${name}`);
  if (at < (row.alarms[key]?.at ?? 0)) return row;
  const stands = change !== "cleared" && severity !== "info";
  const kept = [
    ...entries.filter(([other]) => other !== key),
    [key, { at, ...(stands && { name: clipped(name) }) }] as const,
  ]
    .sort(([, a], [, b]) => Number("name" in b) - Number("name" in a) || b.at - a.at)
    .slice(0, MAX_REMEMBERED);
  return { ...row, alarms: Object.fromEntries(kept) };
}

/** As in the health report, a finding that the agent has forgotten stands until it has had time to find it again. */
function afterStretch(row: StandingRow, { until, findings, battery }: Stretch): StandingRow {
  if (until < row.findingsAt) return row;
  const serial = clipped(serialOf(battery));
  const forgottenAt = row.forgottenAt ?? until;
  const mayKeep = serial === row.serial && until - forgottenAt < REFIND_DAYS * DAY_MS;
  const kept = row.findings.filter((held) => mayKeep && !findings.some(({ kind }) => kind === held));
  const stated = findings.filter(({ ended }) => ended === undefined).map(({ kind }) => kind);
  const kinds = [...new Set([...stated, ...kept])].sort();
  const next = compact({
    ...row,
    ...(kinds.join() !== row.findings.join() && { findings: kinds, findingsAt: until }),
    serial: kinds.length > 0 ? serial : undefined,
    forgottenAt: kept.length > 0 ? forgottenAt : undefined,
  });
  return isDeepStrictEqual(next, row) ? row : next;
}

export async function noteStanding(
  records: Records,
  { thing, device }: DeviceAddress,
  events: DeviceEvent[],
  stretches: Stretch[],
): Promise<void> {
  const told = events.filter(matters);
  if (told.length + stretches.length === 0) return;
  const none = { thing, type: "standing" as const, device, alarms: {}, findings: [], findingsAt: 0 };
  await records.change(fleetKeys.standing(thing, device), (held) => {
    const row = stretches.reduce(afterStretch, told.reduce<StandingRow>(afterEvent, held ?? none));
    return row === none ? undefined : { ...row, thing };
  });
}
