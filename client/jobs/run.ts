import { randomUUID } from "node:crypto";
import type { CreateJobCommandInput } from "@aws-sdk/client-iot";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { checkThingName } from "../../protocol/address.js";
import { JOB_FORMAT, type JobDocument } from "../../protocol/fleet/jobs.js";
import type { Aws } from "../aws/aws.js";
import { type Clock, Pacer, systemClock } from "../aws/pacer.js";
import { Shadows } from "../aws/shadows.js";
import { findStack, jobsOf } from "../aws/stack.js";
import { issuerOr } from "../devices/issuer.js";
import { Batch, MAX_TARGETS } from "./batch.js";
import { isPending, type JobResult, leftOut } from "./result.js";
import { findTargets, invite, type Target } from "./targets.js";

const MAX_DOCUMENT_BYTES = 32_768;
const MAX_PER_MINUTE = 1000;
const POLL_MS = { first: 200, longest: 3000 };
/** Looks in a row that may fail before the wait is given up. */
const MAX_FAILED_LOOKS = 5;

export interface Rollout {
  /** This many things go alone, and the rest are sent the job only once all of those have succeeded. */
  first?: number;
  perMinute?: number;
  /** AWS stops a job once this share of the things that it has reached has failed, or has timed out. */
  abortPercent?: number;
}

export interface JobOptions {
  document: Omit<JobDocument, "sunbridge">;
  rollout?: Rollout;
  /** How long to wait, from when the job is sent. */
  timeoutSeconds: number;
  /** How long a controller may take once it has begun. */
  runMinutes?: number;
  /** When the wait ends, leave the job queued for the things that have not begun, instead of withdrawing it. */
  keepQueued?: boolean;
  /** Why a thing is to be left out, if it is. */
  objection?: (target: Target) => { code: string; reason: string } | undefined;
  /** Ends the wait, and withdraws the job from the things that have not begun. */
  signal?: AbortSignal;
  onProgress?: (results: JobResult[]) => void;
  clock?: Clock;
}

function documentText({ by, ...document }: JobOptions["document"]): string {
  const text = JSON.stringify({ sunbridge: JOB_FORMAT, ...document, by: issuerOr(by) });
  if (Buffer.byteLength(text) <= MAX_DOCUMENT_BYTES) return text;
  throw new UsageError("JOB_TOO_LARGE", `the job is over ${MAX_DOCUMENT_BYTES} bytes`, "Send it in parts");
}

function rolloutSettings(
  { perMinute = MAX_PER_MINUTE, abortPercent }: Rollout,
  share: number,
): Partial<CreateJobCommandInput> {
  const maximumPerMinute = Math.min(MAX_PER_MINUTE, Math.max(1, Math.round(perMinute * share)));
  const criteriaList = (["FAILED", "TIMED_OUT"] as const).map((failureType) => ({
    failureType,
    action: "CANCEL" as const,
    thresholdPercentage: abortPercent,
    minNumberOfExecutedThings: 1,
  }));
  return {
    jobExecutionsRolloutConfig: { maximumPerMinute },
    ...(abortPercent && { abortConfig: { criteriaList } }),
  };
}

function whyNotBegun({ online, newPolicy }: Target): string {
  if (!online) return "its agent was offline";
  return newPolicy
    ? "AWS can take eight minutes to apply the policy that it has just been given"
    : "it had not begun";
}

/**
 * Sends a job to each thing that can take it, and waits. The results are in the order of `things`. A thing that is
 * still at work when the wait ends stays IN_PROGRESS, and goes on.
 */
export async function runJob(aws: Aws, things: string[], options: JobOptions): Promise<JobResult[]> {
  const { rollout = {}, signal, clock = systemClock } = options;
  const names = [...new Set(things.map(checkThingName))];
  const document = documentText(options.document);
  const stack = await findStack(aws);
  const { role } = jobsOf(stack);
  const calls = { aws, stack, shadows: new Shadows(aws, clock), pacer: new Pacer(clock) };
  const results = new Map<string, JobResult>();
  const all = (): JobResult[] => names.flatMap((thing) => results.get(thing) ?? []);

  const targets: Target[] = [];
  for (const found of await findTargets(calls, names)) {
    const { thing } = found;
    const objection = "status" in found ? undefined : options.objection?.(found);
    if ("status" in found) results.set(thing, found);
    else if (objection) results.set(thing, leftOut(thing, objection.code, objection.reason));
    else {
      results.set(thing, { thing, status: "QUEUED", details: {} });
      targets.push(found);
    }
  }
  // One that is offline would hold up the rest, if it went first.
  targets.sort((a, b) => Number(b.online) - Number(a.online));
  options.onProgress?.(all());

  const batches: Batch[] = [];
  const id = `sunbridge-${options.document.operation}-${randomUUID().slice(0, 13)}`;
  async function send(wave: Target[]): Promise<void> {
    for (let at = 0; at < wave.length && !signal?.aborted; at += MAX_TARGETS) {
      const some = wave.slice(at, at + MAX_TARGETS);
      await invite(calls, some);
      if (signal?.aborted || batches.some(({ cancelled }) => cancelled)) return;
      const batch = new Batch(calls, `${id}-${batches.length + 1}`, some, results);
      await batch.create({
        document,
        targetSelection: "SNAPSHOT",
        timeoutConfig: { inProgressTimeoutInMinutes: options.runMinutes ?? 60 },
        ...(document.includes("${aws:iot:") && { presignedUrlConfig: { roleArn: role } }),
        ...rolloutSettings(rollout, some.length / wave.length),
      });
      batches.push(batch);
      if (at + MAX_TARGETS < wave.length) await look();
    }
  }

  let failedLooks = 0;
  async function look(): Promise<void> {
    try {
      for (const batch of batches) await batch.refresh();
      // Abort criteria stop only their own job.
      if (batches.some(({ cancelled }) => cancelled)) for (const batch of batches) await batch.cancel();
      failedLooks = 0;
    } catch (error) {
      if (++failedLooks >= MAX_FAILED_LOOKS || codeOf(error) === "AWS_DENIED") throw error;
    }
    options.onProgress?.(all());
  }

  let leftMs = options.timeoutSeconds * 1000;
  async function wait(): Promise<void> {
    const deadline = clock.now() + leftMs;
    for (let ms = POLL_MS.first; leftMs > 0 && !signal?.aborted; ms = Math.min(ms * 1.2, POLL_MS.longest)) {
      if (batches.every(({ pending }) => pending.length === 0)) return;
      await clock.sleep(Math.min(ms, leftMs));
      await look();
      leftMs = deadline - clock.now();
    }
  }

  const first = targets.slice(0, rollout.first || targets.length);
  const firstSucceeded = (): boolean =>
    first.every(({ thing }) => results.get(thing)?.status === "SUCCEEDED");
  try {
    await send(first);
    await wait();
    if (firstSucceeded() && (leftMs > 0 || options.keepQueued)) {
      await send(targets.slice(first.length));
      await wait();
    }
    if (!options.keepQueued || signal?.aborted) {
      for (const batch of batches) await batch.cancel();
      for (const batch of batches) await batch.refresh();
    }
  } catch (cause) {
    if (batches.length === 0) throw cause;
    const problem = `the jobs named ${id}-… were sent and may go on, but could not be followed (${messageOf(cause)})`;
    throw new SunbridgeError("JOB_UNCONFIRMED", problem, "Look them up with `aws iot list-jobs`", { cause });
  }

  const wasCut = signal?.aborted === true || leftMs <= 0;
  for (const target of targets) {
    const { thing } = target;
    const result = results.get(thing);
    if (!result?.jobId) {
      const why = wasCut ? "the wait ended first" : "the rollout stopped before it";
      results.set(thing, leftOut(thing, "NOT_SENT", `it was not sent the job: ${why}.`));
    } else if (result.status === "CANCELED" && Object.keys(result.details).length === 0)
      result.details.reason = `the job was withdrawn: ${wasCut ? whyNotBegun(target) : "the rollout was stopped"}.`;
    else if (result.status === "TIMED_OUT") result.details.reason = "it began, and did not finish in time.";
    else if (isPending(result))
      result.details.reason =
        result.status === "QUEUED"
          ? `the job stays queued, and runs when it can: ${whyNotBegun(target)}.`
          : `it is still at work${result.details.step ? ` (${result.details.step})` : ""}, and goes on.`;
  }
  return all();
}
