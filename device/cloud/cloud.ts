import type { Clock } from "../host/clock.js";
import type { Faults, Log } from "../host/log.js";
import type { CloudLink } from "./link/cloud-link.js";
import type { ShadowService } from "./shadow/service.js";
import type { Timeline } from "./timeline.js";

/** What it takes to talk to AWS. */
export interface Cloud {
  thing: string;
  /** How long to wait for AWS to answer. */
  timeoutMs: number;
  clock: Clock;
  timeline: Timeline;
  log: Log;
  faults: Faults;
  link: CloudLink;
  shadows: ShadowService;
}
