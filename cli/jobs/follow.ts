/** What the commands that send a job share: their options, progress, table of results and exit code. */
import type { Command } from "commander";
import type { Aws } from "../../client/aws/aws.js";
import { isPending, type JobResult } from "../../client/jobs/result.js";
import { type JobOptions, runJob } from "../../client/jobs/run.js";
import { messageOf } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { printList } from "../listing.js";
import { tell } from "../output.js";
import { parseSeconds } from "../seconds.js";

/** Up to this many things get a line for each step. More are counted. */
const MAX_NAMED = 10;

export interface JobFlags {
  timeout: number;
  queue?: boolean;
  json?: boolean;
}

export type JobRequest = Pick<JobOptions, "document" | "rollout" | "runMinutes" | "objection">;

export const addJobOptions = (command: Command, defaultSeconds: number): Command =>
  command
    .option("--timeout <seconds>", "how long to wait", parseSeconds, defaultSeconds)
    .option("--queue", "after the wait, leave the job queued for things that have not begun")
    .option("--json", "print each thing's result as a line of JSON");

const wordFor = ({ status, jobId }: JobResult): string =>
  status === "QUEUED" && !jobId ? "not yet sent" : status.toLowerCase().replace("_", " ");

function progressLines(results: JobResult[]): string[] {
  if (results.length <= MAX_NAMED)
    return results
      .filter((each) => each.jobId && isPending(each))
      .map((each) => `${each.thing}: ${each.details.step ?? wordFor(each)}`);
  const counts = new Map<string, number>();
  for (const word of results.map(wordFor).sort()) counts.set(word, (counts.get(word) ?? 0) + 1);
  return [[...counts].map(([word, count]) => `${count} ${word}`).join(", ")];
}

/** Sends a job and tells of its progress. Ctrl-C withdraws it, and a second one leaves at once. */
export async function awaitJob(
  aws: Aws,
  things: string[],
  request: JobRequest,
  { timeout, queue }: JobFlags,
): Promise<JobResult[]> {
  const interrupted = new AbortController();
  function interrupt(): void {
    tell("Withdrawing the job from the things that have not begun.");
    interrupted.abort();
  }
  let told: string[] = [];
  function onProgress(results: JobResult[]): void {
    const lines = progressLines(results);
    for (const line of lines) if (!told.includes(line)) tell(printable(line));
    told = lines;
  }
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    const { signal } = interrupted;
    return await runJob(aws, things, {
      ...request,
      timeoutSeconds: timeout,
      keepQueued: queue,
      signal,
      onProgress,
      onOutage: (error) => tell(`Trying again: ${messageOf(error)}`),
    });
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
}

/** Prints the results. The exit code is 0 only if every thing succeeded. */
export function showResults(results: JobResult[], { json }: Pick<JobFlags, "json">): void {
  printList(results, {
    json,
    heading: ["THING", "RESULT", "DETAIL"],
    row: ({ thing, status, details: { reason = "", code } }) => [
      thing,
      status,
      code ? `${reason} [${code}]` : reason,
    ],
    whenEmpty: "No thing was named.",
  });
  for (const id of new Set(results.filter(isPending).map(({ jobId }) => jobId)))
    tell(`The job ${id} goes on. To stop it: aws iot cancel-job --force --job-id ${id}`);
  const succeeded = results.filter(({ status }) => status === "SUCCEEDED").length;
  if (results.length > 1) tell(`${succeeded} of ${results.length} succeeded.`);
  if (succeeded < results.length) process.exitCode = 1;
}

export async function followJob(
  aws: Aws,
  things: string[],
  request: JobRequest,
  flags: JobFlags,
): Promise<void> {
  showResults(await awaitJob(aws, things, request, flags), flags);
}
