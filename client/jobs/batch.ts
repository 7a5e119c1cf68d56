import * as iot from "@aws-sdk/client-iot";
import { inParallel } from "../../common/in-parallel.js";
import { ifFound, isAwsError } from "../aws/errors.js";
import { isPending, type JobResult } from "./result.js";
import type { Calls, Target } from "./targets.js";

/** AWS's limit on the targets of one job. */
export const MAX_TARGETS = 100;
/** With more things at work than this, the step that each has reached is not worth a call. */
const MAX_FOLLOWED = 10;

/** One AWS job, which keeps its things' entries in `results` up to date. */
export class Batch {
  /** Whether it was cancelled, by its abort criteria or by anyone. */
  cancelled = false;
  private isOver = false;

  constructor(
    private readonly calls: Calls,
    private readonly jobId: string,
    private readonly targets: Target[],
    private readonly results: Map<string, JobResult>,
  ) {}

  get pending(): JobResult[] {
    return this.targets.flatMap(({ thing }) => this.results.get(thing) ?? []).filter(isPending);
  }

  async create(settings: Omit<iot.CreateJobCommandInput, "jobId" | "targets">): Promise<void> {
    const { jobId, targets, calls } = this;
    await calls.pacer.turn("create");
    await calls.aws.iot
      .send(new iot.CreateJobCommand({ ...settings, jobId, targets: targets.map(({ arn }) => arn) }))
      .catch((error: unknown) => {
        // The id is random, so it is this job, whose first answer was lost.
        if (!isAwsError(error, "ResourceAlreadyExistsException")) throw error;
      });
    for (const { thing } of targets) this.results.set(thing, { thing, jobId, status: "QUEUED", details: {} });
  }

  async refresh(): Promise<void> {
    const { jobId, calls, pending } = this;
    if (this.isOver) return;
    await calls.pacer.turn("job");
    const described = await ifFound(calls.aws.iot.send(new iot.DescribeJobCommand({ jobId })));
    const state = described?.job?.status ?? "DELETION_IN_PROGRESS";
    this.cancelled ||= state === "CANCELED" || state === "DELETION_IN_PROGRESS";
    // One look more than its things need, since the last of them may be what aborted it.
    this.isOver = pending.length === 0;
    if (this.isOver) return;
    const statuses = await this.statuses();
    const working = [...statuses.values()].filter((status) => status === "IN_PROGRESS").length;
    await inParallel(pending, 4, async (result) => {
      // A thing has no execution until the rollout reaches it, and AWS takes a while to cancel those that wait.
      const listed = statuses.get(result.thing) ?? "QUEUED";
      const status = listed === "QUEUED" && this.cancelled ? "CANCELED" : listed;
      const isSilent = listed === "QUEUED" || (listed === "CANCELED" && result.status === "QUEUED");
      const isSkipped = isSilent || (status === "IN_PROGRESS" && working > MAX_FOLLOWED);
      this.results.set(result.thing, {
        ...result,
        status,
        ...(!isSkipped && (await this.read(result.thing))),
      });
    });
  }

  /** Withdraws it from the things that have not begun. */
  async cancel(): Promise<void> {
    if (this.cancelled || !this.pending.some(({ status }) => status === "QUEUED")) return;
    await this.calls.pacer.turn("cancel");
    await ifFound(this.calls.aws.iot.send(new iot.CancelJobCommand({ jobId: this.jobId }))).catch(
      (error: unknown) => {
        // It has just ended.
        if (!isAwsError(error, "InvalidRequestException", "InvalidStateTransitionException")) throw error;
      },
    );
  }

  private async statuses(): Promise<Map<string, iot.JobExecutionStatus>> {
    const { jobId, calls } = this;
    const statuses = new Map<string, iot.JobExecutionStatus>();
    let nextToken: string | undefined;
    do {
      await calls.pacer.turn("executions");
      const list = new iot.ListJobExecutionsForJobCommand({ jobId, nextToken, maxResults: 250 });
      const page = await ifFound(calls.aws.iot.send(list));
      for (const { thingArn = "", jobExecutionSummary } of page?.executionSummaries ?? [])
        statuses.set(thingArn.slice(thingArn.lastIndexOf("/") + 1), jobExecutionSummary?.status ?? "QUEUED");
      nextToken = page?.nextToken;
    } while (nextToken);
    return statuses;
  }

  private async read(thingName: string): Promise<Pick<JobResult, "status" | "details">> {
    const { jobId, calls } = this;
    await calls.pacer.turn("execution");
    const found = await ifFound(
      calls.aws.iot.send(new iot.DescribeJobExecutionCommand({ jobId, thingName })),
    );
    const { status = "REMOVED", statusDetails } = found?.execution ?? {};
    return { status, details: statusDetails?.detailsMap ?? {} };
  }
}
