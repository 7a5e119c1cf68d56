import { arn } from "../account.js";
import type { JobRequest } from "./request.js";

export const MINUTE_MS = 60_000;

export type ExecutionStatus =
  "QUEUED" | "IN_PROGRESS" | "SUCCEEDED" | "FAILED" | "REJECTED" | "TIMED_OUT" | "CANCELED" | "REMOVED";

/** Its times, like an execution's, are in ms. */
export interface Job {
  id: string;
  request: JobRequest;
  status: "IN_PROGRESS" | "COMPLETED" | "CANCELED";
  createdAt: number;
  lastUpdatedAt: number;
  completedAt?: number;
  /** The things that the rollout has yet to reach. They have no execution. */
  waiting: string[];
  nextBatchAt: number;
  cancellation?: { forceCanceled?: boolean; reasonCode?: string; comment?: string };
}

export interface Execution {
  jobId: string;
  thing: string;
  status: ExecutionStatus;
  statusDetails?: Record<string, string>;
  versionNumber: number;
  queuedAt: number;
  startedAt?: number;
  lastUpdatedAt: number;
  /** When the job's own time-out ends it, and when the one that the device set does. */
  deadline?: number;
  stepDeadline?: number;
  forceCanceled?: boolean;
}

export const jobArn = (id: string): string => arn("iot", `job/${id}`);
export const isPending = ({ status }: Execution): boolean => status === "QUEUED" || status === "IN_PROGRESS";
export const seconds = (ms: number | undefined): number | undefined => ms && Math.floor(ms / 1000);

export const timesOutAt = ({ status, deadline = Infinity, stepDeadline = Infinity }: Execution): number =>
  status === "IN_PROGRESS" ? Math.min(deadline, stepDeadline) : Infinity;

/** The fields that every view of an execution has. With no retries, each is the first. */
export const summaryOf = ({ queuedAt, startedAt, lastUpdatedAt }: Execution): object => ({
  queuedAt: seconds(queuedAt),
  startedAt: seconds(startedAt),
  lastUpdatedAt: seconds(lastUpdatedAt),
  executionNumber: 1,
});

export function detailOf(execution: Execution, now: number): object {
  const { jobId, status, versionNumber } = execution;
  const left = timesOutAt(execution) - now;
  const approximateSecondsBeforeTimedOut = left === Infinity ? undefined : seconds(left);
  return { jobId, status, versionNumber, ...summaryOf(execution), approximateSecondsBeforeTimedOut };
}
