import type { Clock } from "./clock.js";
import type { CloudLink } from "./link/cloud-link.js";
import type { Faults, Log } from "./log.js";
import type { ShadowService } from "./shadow/service.js";
import type { Backfill } from "./spool/backfill.js";
import type { Timeline } from "./timeline.js";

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
