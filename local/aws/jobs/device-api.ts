import { member, parseJson } from "../../../common/json.js";
import type { Log } from "../account.js";
import type { Broker } from "../iot/broker.js";
import { JOB_REQUEST } from "../iot/topics.js";
import type { Documents } from "./document.js";
import type { Jobs } from "./jobs.js";
import { detailOf, type Execution, isPending, type Job, seconds, summaryOf } from "./model.js";
import { type DeviceRequest, deviceRequest, problemIn } from "./request.js";

const MAX_LISTED = 10;

const stateOf = ({ status, statusDetails, versionNumber }: Execution): object => ({
  status,
  statusDetails,
  versionNumber,
});

class Rejection extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly execution?: Execution,
  ) {
    super(message);
  }
}

function parse(body: unknown): DeviceRequest {
  if (body === undefined) throw new Rejection("InvalidJson", "The request is not JSON.");
  const { data, error } = deviceRequest.safeParse(body);
  if (error) throw new Rejection("InvalidRequest", problemIn(error));
  return data;
}

const listed = (executions: Execution[], wanted: string): object[] =>
  executions
    .filter(({ status }) => status === wanted)
    .map((one) => ({ jobId: one.jobId, versionNumber: one.versionNumber, ...summaryOf(one) }));

/** The MQTT topics under `$aws/things/<thing>/jobs/`. */
export class DeviceApi {
  constructor(
    private readonly jobs: Jobs,
    private readonly documents: Documents,
    private readonly broker: Broker,
    private readonly log: Log,
  ) {}

  /** Answers only the client that asked, whether or not it has subscribed. */
  answer(topic: string, payload: Buffer, clientId: string): void {
    const [, thing, operation = "", jobId = ""] = JOB_REQUEST.exec(topic) ?? [];
    if (!thing) return;
    const body = payload.length === 0 ? {} : parseJson(payload);
    const reply = (result: string, fields: object): void =>
      this.broker.sendTo(
        clientId,
        `${topic}/${result}`,
        this.encode({ clientToken: member(body, "clientToken"), ...fields }),
      );
    try {
      reply("accepted", this.perform(thing, operation, jobId, parse(body)));
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const { code, message, execution } = error;
      if (code.startsWith("Invalid") && !execution) this.log(`Rejected ${topic}: ${message}`);
      reply("rejected", { code, message, executionState: execution && stateOf(execution) });
    }
  }

  /** `notify` tells of an execution that joins or leaves the pending ones, and `notify-next` of another at their head. */
  notify(thing: string, before: Execution[]): void {
    const pending = this.jobs.pending(thing);
    const publish = (topic: string, fields: object): void =>
      this.broker.publish(`$aws/things/${thing}/jobs/${topic}`, this.encode(fields));
    if (pending.length !== before.length) {
      const first = pending.slice(0, MAX_LISTED);
      publish("notify", {
        jobs: Object.fromEntries(first.map(({ status }) => [status, listed(first, status)])),
      });
    }
    const [next] = pending;
    if (next?.jobId !== before[0]?.jobId) publish("notify-next", { execution: next && this.described(next) });
  }

  private perform(thing: string, operation: string, jobId: string, request: DeviceRequest): object {
    const pending = this.jobs.pending(thing);
    const [next] = pending;
    const withName = (execution: Execution | undefined): object => ({
      execution: execution && { thingName: thing, ...this.described(execution, request.includeJobDocument) },
    });
    if (operation === "get")
      return { inProgressJobs: listed(pending, "IN_PROGRESS"), queuedJobs: listed(pending, "QUEUED") };
    if (operation === "start-next")
      return withName(
        next?.status === "QUEUED" ? this.jobs.report(next, { ...request, status: "IN_PROGRESS" }) : next,
      );
    if (operation === "$next/get") return withName(next);

    const execution = (request.executionNumber ?? 1) === 1 && this.jobs.execution(jobId, thing);
    if (!execution) throw new Rejection("ResourceNotFound", `${thing} has no execution of the job ${jobId}.`);
    if (operation.endsWith("/update")) return this.update(execution, request);
    if (isPending(execution)) return withName(execution);
    throw new Rejection("TerminalStateReached", `The execution is ${execution.status}.`, execution);
  }

  private update(execution: Execution, request: DeviceRequest): object {
    const { status, expectedVersion = execution.versionNumber } = request;
    if (!status) throw new Rejection("InvalidRequest", "An update needs a status.");
    if (!isPending(execution))
      throw new Rejection(
        "InvalidStateTransition",
        `The execution is already ${execution.status}.`,
        execution,
      );
    if (expectedVersion !== execution.versionNumber)
      throw new Rejection(
        "VersionMismatch",
        `The execution's version is ${execution.versionNumber}.`,
        execution,
      );
    const updated = this.jobs.report(execution, request);
    return {
      ...(request.includeJobExecutionState && { executionState: stateOf(updated) }),
      ...(request.includeJobDocument && { jobDocument: this.documentOf(updated) }),
    };
  }

  private described(execution: Execution, includeJobDocument = true): object {
    return {
      ...detailOf(execution, this.jobs.now()),
      statusDetails: execution.statusDetails,
      ...(includeJobDocument && { jobDocument: this.documentOf(execution) }),
    };
  }

  private documentOf({ jobId, thing }: Execution): unknown {
    return this.documents.forThing(this.jobs.job(jobId) as Job, thing);
  }

  private encode(fields: object): Buffer {
    return Buffer.from(JSON.stringify({ timestamp: seconds(this.jobs.now()), ...fields }));
  }
}
