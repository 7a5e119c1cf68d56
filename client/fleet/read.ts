/** The fleet's rows → each thing's state. It reads no shadow. */
import { member } from "../../common/json.js";
import { compact } from "../../common/numbers.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { FleetDevice } from "../../protocol/fleet/listing.js";
import type { DeviceKind } from "../../protocol/head.js";
import { freshnessOf } from "../devices/freshness.js";
import type { Records } from "../store/records.js";
import {
  type AgentRow,
  fleetKeys,
  type FleetRow,
  type HeadRow,
  periodEnd,
  type StandingRow,
} from "./rows.js";

export interface ThingRows {
  thing: string;
  agent?: AgentRow;
  heads: HeadRow[];
  standing: StandingRow[];
  excluded: string[];
  checked: boolean;
}

export interface DeviceLatest extends FleetDevice {
  dispatchStatus?: DispatchStatus;
  /** When the agent found that it could not read the device, by the controller's clock. */
  unreachableSince?: number;
}

export interface ThingLatest {
  thing: string;
  /** Absent until the agent has connected. `since` is when it came or went. */
  agent?: { online: boolean; version?: string; since: number };
  devices: DeviceLatest[];
  /** Devices that have shadows, but that the agent no longer lists. */
  unlisted: string[];
  excluded: string[];
  /** Known only where the registry was read: it lacks the thing, as after a deletion in AWS's console. */
  unregistered?: true;
}

export const noRows = (thing: string): ThingRows => ({
  thing,
  heads: [],
  standing: [],
  excluded: [],
  checked: false,
});

export function byThing(rows: FleetRow[]): Map<string, ThingRows> {
  const things = new Map<string, ThingRows>();
  for (const row of rows) {
    if (row.type === "deleted") continue;
    const held = things.get(row.thing) ?? noRows(row.thing);
    things.set(row.thing, held);
    if (row.type === "agent") held.agent = row;
    else if (row.type === "head") held.heads.push(row);
    else if (row.type === "standing") held.standing.push(row);
    else if (row.type === "excluded") held.excluded = row.paths;
    else held.checked = true;
  }
  return things;
}

export async function allRows(records: Records): Promise<Map<string, ThingRows>> {
  return byThing((await Promise.all(fleetKeys.partitions().map((key) => records.list(key)))).flat());
}

export async function rowsOf(records: Records, thing: string): Promise<ThingRows> {
  return byThing(await records.list(fleetKeys.thing(thing))).get(thing) ?? noRows(thing);
}

function deviceOf(
  { thing, agent, heads, standing }: ThingRows,
  [device, kind]: [string, DeviceKind],
  now: number,
  since: number,
): DeviceLatest {
  const named = heads.filter((row) => row.device === device && row.kind === kind);
  const head = named.find(({ classic }) => !classic) ?? named[0];
  const { timestamp, heartbeatSeconds, link, dispatch } = head ?? {};
  const freshness = freshnessOf(
    {
      head: { state: { reported: { link, heartbeatSeconds } } },
      agent: head?.classic ? undefined : { state: { reported: { ...agent } } },
      timestamp,
      heardUntil: timestamp && periodEnd(timestamp, heartbeatSeconds),
    },
    now,
  );
  const { status, reason } = freshness;
  const always = compact({
    thing,
    device,
    kind,
    status,
    reason,
    version: head?.classic ? undefined : agent?.version,
    dispatch: dispatch?.state,
    dispatchStatus: dispatch,
    unreachableSince: link?.reachable === false ? link.since : undefined,
  });
  if (!head || (timestamp ?? 0) < since) return { ...always, alarms: [], findings: [] };

  const told = standing.find((row) => row.device === device);
  const alarms = Object.values(told?.alarms ?? {}).flatMap(({ name }) => name ?? []);
  return {
    ...always,
    ...freshness,
    ...compact({ make: head.make, SoC_nom_fract: head.SoC_nom_fract }),
    ...head.figures,
    alarms: [...new Set([...head.alarms, ...alarms])].sort(),
    findings: told?.findings ?? [],
  };
}

/**
 * A thing's devices are those that its agent lists. Other firmware lists none, so there each head is one.
 * Nothing shows that was read before `since`.
 */
export function latestOf(rows: ThingRows, now: number, since = 0): ThingLatest {
  const { thing, agent, heads, excluded } = rows;
  const listed = agent?.devices ?? {};
  const listsAny = Object.keys(listed).length > 0;
  const current = new Map(Object.entries(listed));
  for (const { device, kind, classic } of heads)
    if ((classic || !listsAny) && !member(listed, device)) current.set(device, kind);
  const unlisted = new Set(heads.map(({ device }) => device).filter((device) => !current.has(device)));
  return {
    thing,
    ...(agent && {
      agent: compact({ online: agent.online === true, version: agent.version, since: agent.since }),
    }),
    devices: [...current].sort(([a], [b]) => (a < b ? -1 : 1)).map((one) => deviceOf(rows, one, now, since)),
    unlisted: [...unlisted].sort(),
    excluded,
  };
}

/** Every thing that has an agent or a device, from the rows alone. It takes Query on `fleet` rows. */
export async function readFleet(records: Records, now: number): Promise<ThingLatest[]> {
  return [...(await allRows(records)).values()]
    .map((rows) => latestOf(rows, now))
    .filter(({ agent, devices }) => agent ?? devices.length > 0);
}
