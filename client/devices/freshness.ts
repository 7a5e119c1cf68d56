import { isObject, member } from "../../common/json.js";
import { TWIN_CODE } from "../../protocol/agent-state.js";
import { holdsModels } from "../aws/classic.js";
import type { Shadow } from "../aws/shadows.js";
import { isPossibleTime } from "../store/possible-time.js";

/**
 * - `live`: reporting.
 * - `unreachable`: the agent is connected, but cannot read the device.
 * - `offline`: the agent is not connected.
 * - `stale`: the device has been silent for longer than its heartbeat, or two controllers connect as its thing.
 */
export type DeviceStatus = "live" | "unreachable" | "offline" | "stale";

export interface Freshness {
  status: DeviceStatus;
  /** The error code of an unreachable device, TWIN_CONTROLLER, or DEVICE_UNLISTED once its agent no longer has it. */
  reason?: string;
  /** Of the latest reading (ms, UTC). Absent until there has been one. */
  timestamp?: number;
  ageMs?: number;
}

interface Evidence {
  head?: Omit<Shadow, "version">;
  agent?: Omit<Shadow, "version">;
  /** To look for in the agent's list. */
  device?: string;
  timestamp?: number;
  /** Where later readings may have gone unrecorded: until when. */
  heardUntil?: number;
}

const DEFAULT_HEARTBEAT_SECONDS = 300;

/** When AWS last took a value at or below this node of a shadow's metadata (ms), or 0. */
export function writtenAt(metadata: unknown): number {
  if (typeof metadata !== "object" || metadata === null) return 0;
  const seconds = member(metadata, "timestamp");
  return typeof seconds === "number"
    ? seconds * 1000
    : Math.max(0, ...Object.values(metadata).map(writtenAt));
}

/** The reading's `ts`, or AWS's time for it when it has none or the controller's clock is plainly wrong. */
function readingTime(head: Evidence["head"]): number | undefined {
  const reported = head?.state?.reported;
  const ts = reported?.ts;
  if (typeof ts !== "number") return holdsModels(reported) ? writtenAt(head?.metadata?.reported) : undefined;
  const written = writtenAt(member(head?.metadata?.reported, "ts"));
  // Metadata is in whole seconds.
  return isPossibleTime(ts, written + 1000) ? ts : written;
}

/** Whether the agent's own shadow lists its devices, and this is not among them. */
export function isUnlisted(agent: Evidence["agent"], device: string): boolean {
  const devices = agent?.state?.reported?.devices;
  return isObject(devices) && !member(devices, device);
}

export function freshnessOf(
  { head, agent, device, timestamp = readingTime(head), heardUntil = timestamp }: Evidence,
  now: number,
): Freshness {
  const { link, heartbeatSeconds } = head?.state?.reported ?? {};
  const age = timestamp === undefined ? {} : { timestamp, ageMs: Math.max(0, now - timestamp) };
  const { online, twinSince } = agent?.state?.reported ?? {};
  if (twinSince !== undefined)
    return { status: online === false ? "offline" : "stale", reason: TWIN_CODE, ...age };
  if (online === false) return { status: "offline", ...age };
  if (device !== undefined && isUnlisted(agent, device))
    return { status: "stale", reason: "DEVICE_UNLISTED", ...age };
  if (member(link, "reachable") === false) {
    const reason = member(link, "reason");
    return { status: "unreachable", ...(typeof reason === "string" && { reason }), ...age };
  }
  const heartbeat = typeof heartbeatSeconds === "number" ? heartbeatSeconds : DEFAULT_HEARTBEAT_SECONDS;
  const limitMs = heartbeat * 1200 + 5000;
  return { status: now - (heardUntil ?? -Infinity) <= limitMs ? "live" : "stale", ...age };
}
