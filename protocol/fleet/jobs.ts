/** Sunbridge's AWS IoT Jobs: what an operator asks of a controller, and what it answers. */

export const JOB_FORMAT = 1;

export type OperationName = "doctor" | "configure" | "update";

/** A job's document. Anything at all may have been written there, so each operation checks its own `args`. */
export interface JobDocument {
  sunbridge: number;
  operation: OperationName;
  /** The issuer, as it names itself. */
  by?: string;
  args?: unknown;
}

/** An execution's `statusDetails`: short strings. `reason` is for people, and `step` says how far a running one is. */
export type JobDetails = { reason?: string; step?: string; code?: string } & Record<string, string>;

/** REJECTED: the controller will not, and changed nothing. FAILED: it tried, and is as it was before. */
export interface JobOutcome {
  status: "SUCCEEDED" | "FAILED" | "REJECTED";
  details: JobDetails;
}

/** In the jobs' bucket. Controllers may only read the first, and only write the second. */
export const UPDATES_PREFIX = "updates/";
export const REPORTS_PREFIX = "reports/";

export const jobsTopic = (thing: string, request: string): string => `$aws/things/${thing}/jobs/${request}`;

/** AWS's limits on `statusDetails`. */
const MAX_DETAILS = 10;
export const MAX_DETAIL_LENGTH = 1024;

/** Details as AWS takes them: none empty, too long or with a control character. */
export function fitDetails(details: JobDetails): JobDetails {
  const fitted = Object.entries(details).flatMap(([key, text]): [string, string][] =>
    text ? [[key, text.slice(0, MAX_DETAIL_LENGTH).replace(/\p{C}/gu, " ")]] : [],
  );
  return Object.fromEntries(fitted.slice(0, MAX_DETAILS));
}
