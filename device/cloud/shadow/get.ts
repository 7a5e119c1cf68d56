import { objectOr } from "../../../common/json.js";
import type { Patch } from "../../../shadow-sunspec/shadows/patch.js";
import { rejection, type ShadowService } from "./service.js";

export const NOT_FOUND = 404;

/** What AWS is known to hold: what it sent in answer to a get, plus the updates that it has accepted since. */
export interface Known {
  reported: Patch;
  desired: Patch;
  /** Absent while the shadow does not exist. */
  version?: number;
}

export interface Fetched extends Known {
  metadata: Patch;
  /** AWS's clock at the get, in seconds. NaN if there is no shadow, since a 404 has no time. */
  timestamp: number;
  /** Monotonic. */
  requestedAt: number;
}

/** Call it in a turn. A shadow that does not exist is an empty one. */
export async function getShadow(shadows: ShadowService, name: string): Promise<Fetched> {
  const reply = await shadows.request(name, "get");
  if (reply.rejected && reply.rejected !== NOT_FOUND) throw rejection("get", reply);
  const { state, version, metadata, timestamp } = reply.body;
  return {
    reported: objectOr(objectOr(state).reported),
    desired: objectOr(objectOr(state).desired),
    version: typeof version === "number" ? version : undefined,
    metadata: objectOr(metadata),
    timestamp: Number(timestamp),
    requestedAt: reply.sentAt,
  };
}
