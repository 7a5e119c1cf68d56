import type { CloudLink } from "../cloud/link/cloud-link.js";
import type { ShadowService } from "../cloud/shadow/service.js";
import type { Timeline } from "../cloud/timeline.js";
import type { Clock } from "../host/clock.js";
import type { Faults, Log } from "../host/log.js";
import type { Backfill } from "../spool/backfill.js";

/** What every device of one agent shares. */
export interface Context {
  thing: string;
  stateDir: string;
  /** How long to wait for AWS to answer. */
  timeoutMs: number;
  spoolBytes: number;
  clock: Clock;
  timeline: Timeline;
  log: Log;
  faults: Faults;
  link: CloudLink;
  shadows: ShadowService;
  backfill: Backfill;
}
