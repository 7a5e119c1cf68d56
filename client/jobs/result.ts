import type { JobDetails } from "../../protocol/fleet/jobs.js";

/** AWS's statuses, and LEFT_OUT for a thing that was never sent the job. */
export type JobStatus =
  | "QUEUED"
  | "IN_PROGRESS"
  | "SUCCEEDED"
  | "FAILED"
  | "REJECTED"
  | "TIMED_OUT"
  | "CANCELED"
  | "REMOVED"
  | "LEFT_OUT";

/** How a job stands on one thing. The details are the controller's own words. */
export interface JobResult {
  thing: string;
  status: JobStatus;
  jobId?: string;
  details: JobDetails;
}

export const isPending = ({ status }: JobResult): boolean => status === "QUEUED" || status === "IN_PROGRESS";

export const leftOut = (thing: string, code: string, reason: string): JobResult => ({
  thing,
  status: "LEFT_OUT",
  details: { code, reason },
});
