import { z } from "zod";
import { thingArn } from "../account.js";
import { AwsError, type Call, invalidRequest, jsonReply, notFound, type Reply } from "../http/call.js";
import { jsonInput, page, type Routes } from "../http/protocols.js";
import type { Registry } from "../iot/registry.js";
import type { Documents } from "./document.js";
import type { Jobs } from "./jobs.js";
import { detailOf, type Execution, isPending, type Job, jobArn, seconds, summaryOf } from "./model.js";
import { cancelRequest, JOB_ID, jobRequest, problemIn, statusDetails } from "./request.js";
import { countOf } from "./rollout.js";

const COUNTED = {
  Queued: "QUEUED",
  InProgress: "IN_PROGRESS",
  Succeeded: "SUCCEEDED",
  Failed: "FAILED",
  Rejected: "REJECTED",
  TimedOut: "TIMED_OUT",
  Canceled: "CANCELED",
  Removed: "REMOVED",
};

function input<Input>(call: Call, schema: z.ZodType<Input>): Input {
  const { data, error } = schema.safeParse(jsonInput(call));
  if (error) throw invalidRequest(problemIn(error));
  return data;
}

const isForced = ({ query }: Call): boolean => query.get("force") === "true";
const wrongState = (message: string): AwsError =>
  new AwsError(409, "InvalidStateTransitionException", message);

const jobSummary = ({ id, status, request, createdAt, lastUpdatedAt, completedAt }: Job): object => ({
  jobId: id,
  jobArn: jobArn(id),
  status,
  targetSelection: request.targetSelection,
  createdAt: seconds(createdAt),
  lastUpdatedAt: seconds(lastUpdatedAt),
  completedAt: seconds(completedAt),
});

const executionSummary = (execution: Execution): object => ({
  jobExecutionSummary: { status: execution.status, ...summaryOf(execution) },
});

/** One page of the items that have the status asked for. */
function listing<Item extends { status: string }>(
  { query }: Call,
  field: string,
  items: Item[],
  nameOf: (item: Item) => string,
  shown: (item: Item) => object,
): Reply {
  const wanted = items.filter(({ status }) => status === (query.get("status") ?? status));
  const byName = new Map(wanted.map((item) => [nameOf(item), item]));
  const { names, nextToken } = page(
    [...byName.keys()],
    Number(query.get("maxResults") ?? 50),
    250,
    query.get("nextToken"),
  );
  return jsonReply({ [field]: names.map((name) => shown(byName.get(name) as Item)), nextToken });
}

/** The control plane's calls on jobs. */
export function jobRoutes(jobs: Jobs, documents: Documents, registry: Registry): Routes {
  function jobFor(call: Call, action: string, id: string): Job {
    call.authorize(action, jobArn(id));
    const job = jobs.job(id);
    if (!job) throw notFound(`Job ${id} cannot be found.`);
    return job;
  }

  function executionFor(call: Call, action: string, thing: string, id: string): Execution {
    call.authorize(action, thingArn(thing));
    const execution = jobs.execution(id, thing);
    if (!execution) throw notFound(`${thing} has no execution of the job ${id}.`);
    return execution;
  }

  return {
    "PUT /jobs/*"(call, jobId) {
      call.authorize("iot:CreateJob", jobArn(jobId));
      if (!JOB_ID.test(jobId)) throw invalidRequest(`A job's id must match ${JOB_ID.source}`);
      const request = input(call, jobRequest);
      for (const target of request.targets) {
        call.authorize("iot:CreateJob", target);
        registry.thing(target.slice(thingArn("").length));
      }
      if (request.presignedUrlConfig) call.authorize("iam:PassRole", request.presignedUrlConfig.roleArn);
      documents.check(request);
      if (jobs.job(jobId))
        throw new AwsError(409, "ResourceAlreadyExistsException", `Job ${jobId} already exists.`);
      jobs.create(jobId, request);
      return jsonReply({ jobId, jobArn: jobArn(jobId), description: request.description });
    },

    "GET /jobs"(call) {
      call.authorize("iot:ListJobs", "*");
      return listing(call, "jobs", jobs.all(), ({ id }) => id, jobSummary);
    },

    "GET /jobs/*"(call, id) {
      const job = jobFor(call, "iot:DescribeJob", id);
      const executions = jobs.ofJob(id);
      const counts = Object.entries(COUNTED).map(
        ([name, status]) => [`numberOf${name}Things`, countOf(executions, status)] as const,
      );
      const processingTargets = job.waiting.length > 0 ? job.waiting.map(thingArn) : undefined;
      const jobProcessDetails = { ...Object.fromEntries(counts), processingTargets };
      return jsonReply({
        job: {
          ...job.request,
          document: undefined,
          ...jobSummary(job),
          ...job.cancellation,
          jobProcessDetails,
        },
      });
    },

    "GET /jobs/*/job-document": (call, id) =>
      jsonReply({ document: jobFor(call, "iot:GetJobDocument", id).request.document }),

    "PUT /jobs/*/cancel"(call, jobId) {
      const job = jobFor(call, "iot:CancelJob", jobId);
      if (job.status === "COMPLETED")
        throw invalidRequest(`Job ${jobId} is COMPLETED and cannot be canceled.`);
      jobs.cancel(job, { ...input(call, cancelRequest), forceCanceled: isForced(call) });
      return jsonReply({ jobId, jobArn: jobArn(jobId), description: job.request.description });
    },

    "DELETE /jobs/*"(call, id) {
      const job = jobFor(call, "iot:DeleteJob", id);
      if (job.status === "IN_PROGRESS" && !isForced(call))
        throw wrongState(`Job ${id} is IN_PROGRESS, so it needs force.`);
      jobs.delete(job);
      return jsonReply({});
    },

    "GET /jobs/*/things"(call, id) {
      jobFor(call, "iot:ListJobExecutionsForJob", id);
      const shown = (one: Execution): object => ({ thingArn: thingArn(one.thing), ...executionSummary(one) });
      return listing(call, "executionSummaries", jobs.ofJob(id), ({ thing }) => thing, shown);
    },

    "GET /things/*/jobs"(call, thing) {
      call.authorize("iot:ListJobExecutionsForThing", thingArn(thing));
      const executions = jobs.ofThing(registry.thing(thing).thingName);
      const shown = (one: Execution): object => ({ jobId: one.jobId, ...executionSummary(one) });
      return listing(call, "executionSummaries", executions, ({ jobId }) => jobId, shown);
    },

    "GET /things/*/jobs/*"(call, thing, id) {
      const execution = executionFor(call, "iot:DescribeJobExecution", thing, id);
      const { forceCanceled, statusDetails: detailsMap } = execution;
      return jsonReply({
        execution: {
          ...detailOf(execution, jobs.now()),
          thingArn: thingArn(thing),
          forceCanceled,
          statusDetails: { detailsMap },
        },
      });
    },

    "PUT /things/*/jobs/*/cancel"(call, thing, id) {
      const execution = executionFor(call, "iot:CancelJobExecution", thing, id);
      const { expectedVersion = execution.versionNumber, ...change } = input(
        call,
        z.object({ expectedVersion: z.int().optional(), statusDetails: statusDetails.optional() }),
      );
      if (expectedVersion !== execution.versionNumber)
        throw new AwsError(409, "VersionConflictException", "Version conflict");
      const forceCanceled = isForced(call);
      if (forceCanceled ? !isPending(execution) : execution.status !== "QUEUED")
        throw wrongState(`The execution is ${execution.status}.`);
      jobs.update(execution, { ...change, status: "CANCELED", forceCanceled });
      return jsonReply({});
    },
  };
}
