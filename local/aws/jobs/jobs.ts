import { thingArn } from "../account.js";
import type { Folder } from "../folder/folder.js";
import { Journal } from "../folder/journal.js";
import { type Execution, isPending, type Job, MINUTE_MS, timesOutAt } from "./model.js";
import type { DeviceRequest, JobRequest } from "./request.js";
import { batchSize, mustAbort } from "./rollout.js";

const keyOf = (jobId: string, thing: string): string => `${jobId}/${thing}`;

/** Snapshot jobs and their executions: rollouts, aborts and time-outs. */
export class Jobs {
  /** Hears of each change to an execution, with the thing's pending ones as they were before it. */
  onChange?: (thing: string, before: Execution[]) => void;
  private readonly jobs: Journal<Job>;
  private readonly executions: Journal<Execution>;
  private timer?: NodeJS.Timeout;

  constructor(
    folder: Folder,
    readonly now: () => number,
  ) {
    this.jobs = new Journal(folder.path("jobs.jsonl"));
    this.executions = new Journal(folder.path("job-executions.jsonl"));
  }

  all(): Job[] {
    return this.jobs.values();
  }

  job(id: string): Job | undefined {
    return this.jobs.get(id);
  }

  execution(jobId: string, thing: string): Execution | undefined {
    return this.executions.get(keyOf(jobId, thing));
  }

  ofJob(id: string): Execution[] {
    return this.executions.values().filter(({ jobId }) => jobId === id);
  }

  ofThing(name: string): Execution[] {
    return this.executions.values().filter(({ thing }) => thing === name);
  }

  /** In the order that a device is given them: those in progress first, then by age. */
  pending(thing: string): Execution[] {
    const rank = ({ status }: Execution): number => Number(status === "QUEUED");
    return this.ofThing(thing)
      .filter(isPending)
      .sort((a, b) => rank(a) - rank(b));
  }

  create(id: string, request: JobRequest): void {
    const now = this.now();
    const waiting = [...new Set(request.targets)].map((target) => target.slice(thingArn("").length));
    this.jobs.set(id, {
      id,
      request,
      status: "IN_PROGRESS",
      createdAt: now,
      lastUpdatedAt: now,
      waiting,
      nextBatchAt: now,
    });
    this.settle();
  }

  /** A device's report on a pending execution. */
  report(execution: Execution, request: DeviceRequest): Execution {
    const {
      status = "IN_PROGRESS",
      statusDetails = execution.statusDetails,
      stepTimeoutInMinutes: step,
    } = request;
    const { startedAt = this.now() } = execution;
    const limit = this.job(execution.jobId)?.request.timeoutConfig?.inProgressTimeoutInMinutes;
    return this.update(execution, {
      status,
      statusDetails,
      startedAt,
      deadline: limit && startedAt + limit * MINUTE_MS,
      ...(step && { stepDeadline: step < 0 ? undefined : this.now() + step * MINUTE_MS }),
    });
  }

  update(execution: Execution, change: Partial<Execution>): Execution {
    const changed = this.change(execution, change);
    this.settle();
    return changed;
  }

  /** Executions in progress go on, unless it is forced. */
  cancel(job: Job, cancellation: NonNullable<Job["cancellation"]>): void {
    const { forceCanceled } = cancellation;
    this.save(job, { status: "CANCELED", waiting: [], cancellation });
    const ended = this.ofJob(job.id).filter((one) =>
      forceCanceled ? isPending(one) : one.status === "QUEUED",
    );
    for (const execution of ended) this.change(execution, { status: "CANCELED", forceCanceled });
  }

  delete({ id }: Job): void {
    for (const { thing } of this.ofJob(id))
      this.announcing(thing, () => this.executions.delete(keyOf(id, thing)));
    this.jobs.delete(id);
  }

  /** For a thing that has been deleted. */
  remove(thing: string): void {
    for (const job of this.all().filter(({ waiting }) => waiting.includes(thing)))
      this.save(job, { waiting: job.waiting.filter((other) => other !== thing) });
    for (const execution of this.pending(thing)) this.change(execution, { status: "REMOVED" });
    this.settle();
  }

  /** Does what is due, and sets a timer for what is due next. */
  settle(): void {
    for (const execution of this.executions.values())
      if (timesOutAt(execution) <= this.now()) this.change(execution, { status: "TIMED_OUT" });
    for (const job of this.all()) if (job.status === "IN_PROGRESS") this.advance(job);

    const batches = this.all().flatMap(({ waiting, nextBatchAt }) =>
      waiting.length > 0 ? [nextBatchAt] : [],
    );
    const next = [...batches, ...this.executions.values().map(timesOutAt)].reduce(
      (a, b) => Math.min(a, b),
      Infinity,
    );
    this.stop();
    if (next < Infinity) this.timer = setTimeout(() => this.settle(), next - this.now()).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private advance(job: Job): void {
    const now = this.now();
    const executions = this.ofJob(job.id);
    if (mustAbort(job.request, executions))
      return this.cancel(job, { reasonCode: "ABORTED", comment: "The job met its abort criteria." });
    if (job.waiting.length === 0 && !executions.some(isPending))
      return this.save(job, { status: "COMPLETED", completedAt: now });
    if (job.waiting.length === 0 || now < job.nextBatchAt) return;
    // A minute's share goes out at once, which is the worst that a rate allows.
    const size = batchSize(job.request, executions);
    for (const thing of job.waiting.slice(0, size))
      this.put({
        jobId: job.id,
        thing,
        status: "QUEUED",
        versionNumber: 1,
        queuedAt: now,
        lastUpdatedAt: now,
      });
    this.save(job, { waiting: job.waiting.slice(size), nextBatchAt: now + MINUTE_MS });
    this.advance(this.job(job.id) as Job);
  }

  private save(job: Job, change: Partial<Job>): void {
    this.jobs.set(job.id, { ...job, ...change, lastUpdatedAt: this.now() });
  }

  private change(execution: Execution, change: Partial<Execution>): Execution {
    const changed = {
      ...execution,
      ...change,
      versionNumber: execution.versionNumber + 1,
      lastUpdatedAt: this.now(),
    };
    this.put(changed);
    return changed;
  }

  private put(execution: Execution): void {
    this.announcing(execution.thing, () =>
      this.executions.set(keyOf(execution.jobId, execution.thing), execution),
    );
  }

  private announcing(thing: string, write: () => void): void {
    const before = this.pending(thing);
    write();
    this.onChange?.(thing, before);
  }
}
