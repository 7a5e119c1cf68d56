import type { JobDetails, JobOutcome } from "../../protocol/fleet/jobs.js";
import type { Agent } from "../agent.js";
import type { AgentConfig } from "../config/schema.js";
import type { Clock } from "../host/clock.js";
import type { Log } from "../host/log.js";

/** One execution of a job on this controller. */
export interface Job {
  id: string;
  args: unknown;
  by?: string;
  /** Its reason has the code JOB_CANCELLED (cancelled or timed out) or AGENT_STOPPING (it will be run again). */
  signal: AbortSignal;
  /** Tells the operator how far it is, if the cloud can be reached. */
  progress: (details: JobDetails) => void;
  /** The `args` again, with freshly signed URLs. */
  freshArgs: () => Promise<unknown>;
}

export interface Controller {
  agent: Agent;
  /** As the local file has it, with nothing that was set from afar. */
  config: AgentConfig;
  clock: Clock;
  log: Log;
}

/** After a restart it is run again with the same job, and must then tell from the disk how far it had come. */
export type Operation = (job: Job, controller: Controller) => Promise<JobOutcome>;
