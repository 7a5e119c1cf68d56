import { randomUUID } from "node:crypto";
import type { CreateJobCommandInput } from "@aws-sdk/client-iot";
import { messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { checkThingName } from "../../protocol/address.js";
import { JOB_FORMAT, type JobDocument } from "../../protocol/fleet/jobs.js";
import type { Aws } from "../aws/aws.js";
import { isAwsError, isInDoubt } from "../aws/errors.js";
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
const RETRY_MS = 1000;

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
  /** How long to wait, not counting the time that sending takes. An outage is borne for as long. */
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
  /** AWS has stopped answering, and is being tried again. */
  onOutage?: (error: unknown) => void;
  clock?: Clock;
}

function documentText({ by, ...document }: JobOptions["document"]): string {
  const text = JSON.stringify({ sunbridge: JOB_FORMAT, ...document, by: issuerOr(by) });
  if (Buffer.byteLength(text) <= MAX_DOCUMENT_BYTES) return text;
  throw new UsageError("JOB_TOO_LARGE", `the job is over ${MAX_DOCUMENT_BYTES} bytes`, "Send it in parts");
}

function rolloutSettings(maximumPerMinute: number, abortPercent?: number): Partial<CreateJobCommandInput> {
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
  const { perMinute = MAX_PER_MINUTE } = rollout;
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
  const isStopped = (): boolean => signal?.aborted === true || batches.some(({ cancelled }) => cancelled);

  /** Once a job is out, a short outage here must not leave the rollout half done. */
  async function patiently(step: () => Promise<void>): Promise<void> {
    for (let since: number | undefined; ; await clock.sleep(RETRY_MS)) {
      try {
        return await step();
      } catch (error) {
        const mayPass = isInDoubt(error) || isAwsError(error, "ThrottlingException");
        if (!mayPass || batches.length === 0 || signal?.aborted) throw error;
        if (since === undefined) options.onOutage?.(error);
        if (clock.now() - (since ??= clock.now()) >= options.timeoutSeconds * 1000) throw error;
      }
    }
  }

  async function look(withdraw = false): Promise<void> {
    await patiently(async () => {
      if (withdraw) for (const batch of batches) await batch.cancel();
      for (const batch of batches) await batch.refresh();
      // Abort criteria stop only their own job.
      if (batches.some(({ cancelled }) => cancelled)) for (const batch of batches) await batch.cancel();
    });
    options.onProgress?.(all());
  }

  async function follow(deadline: number, isDone: () => boolean): Promise<void> {
    for (let ms = POLL_MS.first; clock.now() < deadline; ms = Math.min(ms * 1.2, POLL_MS.longest)) {
      if (signal?.aborted || isDone()) return;
      await clock.sleep(Math.min(ms, deadline - clock.now()));
      await look();
    }
  }

  /** One AWS job after another. Side by side, each would get a sliver of the rate, and abort on one failure. */
  async function send(wave: Target[]): Promise<void> {
    for (let at = 0, due = 0; at < wave.length && !isStopped(); at += MAX_TARGETS) {
      const some = wave.slice(at, at + MAX_TARGETS);
      await patiently(() => invite(calls, some));
      await follow(due, isStopped);
      await look();
      if (isStopped()) return;
      const batch = new Batch(calls, `${id}-${batches.length + 1}`, some, results);
      await patiently(() =>
        batch.create({
          document,
          targetSelection: "SNAPSHOT",
          timeoutConfig: { inProgressTimeoutInMinutes: options.runMinutes ?? 60 },
          ...(document.includes("${aws:iot:") && { presignedUrlConfig: { roleArn: role } }),
          ...rolloutSettings(perMinute, rollout.abortPercent),
        }),
      );
      batches.push(batch);
      options.onProgress?.(all());
      due = clock.now() + (some.length / perMinute) * 60_000;
    }
  }

  let leftMs = options.timeoutSeconds * 1000;
  async function wait(): Promise<void> {
    const deadline = clock.now() + leftMs;
    await follow(deadline, () => batches.every(({ pending }) => pending.length === 0));
    leftMs = deadline - clock.now();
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
    if (!options.keepQueued || signal?.aborted) await look(true);
  } catch (cause) {
    if (batches.length === 0) throw cause;
    const sent = `${all().filter(({ jobId }) => jobId).length} of ${targets.length} things`;
    const problem = `the jobs named ${id}-… were sent to ${sent} and may go on, but could not be followed (${messageOf(cause)})`;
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
