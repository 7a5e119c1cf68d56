/**
 * Where the fleet's latest state lies in the table. The rows never expire, and share a few partitions, so that a
 * handful of queries reads them all. A thing's rows lie together, and each has one kind of writer.
 */
import { createHash } from "node:crypto";
import type { AgentState } from "../../protocol/agent-state.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { FleetFigures } from "../../protocol/fleet/listing.js";
import type { DeviceKind, DeviceLink } from "../../protocol/head.js";
import type { Key } from "../store/records.js";

/** Part of the stored format. A partition takes 1,000 writes a second. */
const PARTITIONS = 16;

/** What the agent's shadow says. */
export interface AgentRow extends Partial<Pick<AgentState, "online" | "version" | "devices" | "twinSince">> {
  type: "agent";
  /** When AWS took `online`. */
  since: number;
}

/** What a head says, or a classic shadow. */
export interface HeadRow {
  type: "head";
  device: string;
  kind: DeviceKind;
  classic?: true;
  timestamp?: number;
  link?: DeviceLink;
  heartbeatSeconds?: number;
  dispatch?: DispatchStatus;
  make?: string;
  SoC_nom_fract?: number;
  figures: FleetFigures;
  alarms: string[];
}

/** What only events and the health record tell of a device. */
export interface StandingRow {
  type: "standing";
  device: string;
  /** The last word on each bit or state. One that has cleared has no name, and stays to outrank a late event. */
  alarms: Record<string, { at: number; name?: string }>;
  findings: string[];
  findingsAt: number;
  /** Whose findings they are. */
  serial?: string;
  /** When the agent first left out a finding without ending it, as after losing its state. */
  forgottenAt?: number;
  replacedAt?: number;
}

/** The paths within a thing that its site leaves out of sums: `thing/device`, or `thing/device/<der>`. */
export interface ExcludedRow {
  type: "excluded";
  paths: string[];
}

/** `checked`: the thing's shadows have been copied once. `deleted`: a shadow has gone, and its late updates count no more. */
export interface MarkRow {
  type: "checked" | "deleted";
}

export type FleetRow = { thing: string } & (AgentRow | HeadRow | StandingRow | ExcludedRow | MarkRow);

const partition = (number: number): string => `fleet#${number}`;

function keyOf<Row = FleetRow>(thing: string, name: string): Key<Row & { thing: string }> {
  const hash = createHash("sha256").update(thing).digest().readUInt8();
  return { pk: partition(hash % PARTITIONS), sk: `${thing}/${name}` };
}

export const fleetKeys = {
  partitions: (): Key<FleetRow>[] =>
    Array.from({ length: PARTITIONS }, (_, number) => ({ pk: partition(number), sk: "" })),
  /** The prefix of all of a thing's. */
  thing: (thing: string): Key<FleetRow> => keyOf(thing, ""),
  /** The classic shadow has no name. */
  shadow: (thing: string, name = ""): Key<FleetRow> => keyOf(thing, `shadow#${name}`),
  standing: (thing: string, device: string) => keyOf<StandingRow>(thing, `standing#${device}`),
  excluded: (thing: string) => keyOf<ExcludedRow>(thing, "excluded"),
  checked: (thing: string) => keyOf<MarkRow>(thing, "checked"),
};

/**
 * A head's row is written for the first reading of each period, so a later one may be missing from it.
 * A write a minute is 5 % of the smallest usual bill.
 */
export const periodMs = (heartbeatSeconds = Infinity): number =>
  Math.min(Math.max(heartbeatSeconds, 0.001), 60) * 1000;

export const periodEnd = (timestamp: number, heartbeatSeconds?: number): number =>
  (Math.floor(timestamp / periodMs(heartbeatSeconds)) + 1) * periodMs(heartbeatSeconds);
