import { codeOf, explanationOf, UsageError } from "../../common/error.js";
import { member } from "../../common/json.js";
import { quoted } from "../../common/text.js";
import { JOB_FORMAT, type JobOutcome, type OperationName } from "../../protocol/fleet/jobs.js";
import type { Controller, Job, Operation } from "./operation.js";
import { operations } from "./operations.js";

function operationOf(document: unknown): Promise<Operation> {
  const [format, name] = [member(document, "sunbridge"), member(document, "operation")];
  if (typeof format !== "number" || typeof name !== "string")
    throw new UsageError("JOB_INVALID", "the document is not a Sunbridge job", "Use the sunbridge command");
  const load = format === JOB_FORMAT && Object.hasOwn(operations, name) && operations[name as OperationName];
  if (load) return load();
  const problem = `this agent does not know the operation ${quoted(name)} in format ${format}`;
  throw new UsageError("JOB_UNKNOWN", problem, "Update the agent");
}

/** Runs a job's document. An operation that throws a `UsageError` is REJECTED, and on any other error it has FAILED. */
export async function perform(document: unknown, job: Job, controller: Controller): Promise<JobOutcome> {
  try {
    return await (
      await operationOf(document)
    )(job, controller);
  } catch (error) {
    const reason = explanationOf(error);
    const status = error instanceof UsageError ? "REJECTED" : "FAILED";
    return { status, details: { reason, code: codeOf(error) ?? "UNEXPECTED" } };
  }
}
