import { codeOf, SunbridgeError } from "../../common/error.js";
import { member, parseJson } from "../../common/json.js";
import { fitDetails, type JobDetails, type JobOutcome } from "../../protocol/fleet/jobs.js";
import { MAX_ISSUER } from "../../protocol/names.js";
import type { Cloud } from "../cloud/cloud.js";
import { JobService } from "../cloud/job-service.js";
import { TWIN } from "../cloud/twin.js";
import { backoffMs, type Cancel } from "../host/clock.js";
import type { Controller, Job } from "./operation.js";
import { perform } from "./perform.js";
import { secretHider } from "./secrets.js";

const SUBJECT = "jobs";
const JOB_ID = /^[\w-]{1,64}$/;
/** Each try without the policy costs a reconnect, and AWS may take eight minutes to apply a new one. */
const DENIED_WAITS_SECONDS = [15, 60, 180, 300, 600];
const RETRY_MS = { first: 1000, longest: 300_000 };
/** Refusals that mean that the execution has ended in some other way. */
const ENDED = ["JOBS_InvalidStateTransition", "JOBS_TerminalStateReached", "JOBS_ResourceNotFound"];

interface Execution {
  id: string;
  /** A job's id may be used again once it is deleted. */
  key: string;
  document: unknown;
}

interface Run extends Execution {
  abort: AbortController;
  ended: boolean;
  /** What AWS has yet to be told. */
  untold?: JobOutcome | { status: "IN_PROGRESS"; details: JobDetails };
}

/** Takes this thing's jobs one at a time. AWS holds the queue, so all that a restart needs is to ask again. */
export class JobRunner {
  private readonly service: JobService;
  private readonly hide: (text: string) => string;
  private run?: Run;
  /** Whether AWS may have another job first in line than `run`. */
  private inDoubt = true;
  private listening = true;
  private busy = false;
  private failures = 0;
  private denials = 0;
  private cancelRetry?: Cancel;

  constructor(
    private readonly cloud: Cloud,
    private readonly controller: Controller,
    private readonly onGivingUp: () => void,
  ) {
    this.hide = secretHider(controller.config);
    this.service = new JobService(cloud, (next) => {
      if (this.executionIn(next)?.key !== this.run?.key) this.look();
    });
    cloud.link.on("down", () => (this.inDoubt = true)).on("alone", () => void this.work());
  }

  /** Call after each connect, and `anew` when an operator has asked. */
  invite(anew: boolean): void {
    this.inDoubt ||= anew;
    if (anew) this.denials = 0;
    if (anew || (this.denials === 0 && !this.service.allowed)) {
      this.cancelRetry?.();
      this.cancelRetry = undefined;
    }
    void this.work();
  }

  stop(): void {
    this.listening = false;
    this.cancelRetry?.();
    this.run?.abort.abort(new SunbridgeError("AGENT_STOPPING", "the agent is stopping", "Start it again"));
  }

  private look(): void {
    this.inDoubt = true;
    void this.work();
  }

  private async work(): Promise<void> {
    const { link, faults } = this.cloud;
    if (this.busy || this.cancelRetry) return;
    this.busy = true;
    try {
      // Beside a twin, there is no telling which of the two a job is meant for.
      while (this.listening && link.connected && !faults.of(TWIN)) {
        if (this.run?.untold) await this.tell(this.run);
        else if (this.inDoubt) await this.takeNext();
        else break;
        this.failures = this.denials = 0;
        faults.clear(SUBJECT);
      }
    } catch (error) {
      this.inDoubt = true;
      if (this.listening && codeOf(error) !== "OFFLINE") this.retryAfter(error);
    } finally {
      this.busy = false;
    }
  }

  private retryAfter(error: unknown): void {
    const { clock, faults, log } = this.cloud;
    let waitMs = backoffMs(this.failures++, RETRY_MS.first, RETRY_MS.longest);
    if (codeOf(error) === "JOBS_DENIED") {
      const seconds = DENIED_WAITS_SECONDS[this.denials++] ?? (this.run && DENIED_WAITS_SECONDS.at(-1));
      if (!seconds) {
        faults.clear(SUBJECT);
        log.warn({ code: "JOBS_DENIED" }, "this thing has no policy for jobs. The next job attaches it.");
        return this.onGivingUp();
      }
      waitMs = seconds * 1000;
      const message = "AWS seems not to let this thing take jobs yet. A new policy takes some minutes.";
      faults.raise(SUBJECT, "JOBS_DENIED", message);
    } else if (this.failures > 3) faults.raiseError(SUBJECT, error);
    this.cancelRetry = clock.after(waitMs, () => {
      this.cancelRetry = undefined;
      void this.work();
    });
  }

  private executionIn(value: unknown): Execution | undefined {
    const [id, thing, document] = ["jobId", "thingName", "jobDocument"].map((key) => member(value, key));
    if (typeof id !== "string" || !JOB_ID.test(id) || (thing ?? this.cloud.thing) !== this.cloud.thing)
      return undefined;
    const key = JSON.stringify([id, member(value, "executionNumber"), member(value, "queuedAt")]);
    return { id, key, document: typeof document === "string" ? parseJson(document) : document };
  }

  /** AWS gives the execution that is in progress before any that is queued, and signs its URLs afresh. */
  private async next(): Promise<Execution | undefined> {
    return this.executionIn((await this.service.request("start-next")).execution);
  }

  private async takeNext(): Promise<void> {
    this.inDoubt = false;
    const next = await this.next();
    const { run } = this;
    if (!this.listening || next?.key === run?.key) return;
    if (run && !run.ended)
      run.abort.abort(
        new SunbridgeError("JOB_CANCELLED", "the job was cancelled or timed out", "Send it again"),
      );
    else this.run = next && this.start(next);
  }

  private async tell(run: Run): Promise<void> {
    const { untold } = run;
    if (!untold) return;
    const hidden = Object.entries(untold.details).map(([key, text]) => [key, text && this.hide(text)]);
    const statusDetails = fitDetails({
      ...Object.fromEntries(hidden),
      code: untold.details.code,
    } as JobDetails);
    try {
      await this.service.request(`${run.id}/update`, { status: untold.status, statusDetails });
    } catch (error) {
      // Details that AWS will not take must not keep it from learning the status.
      if (codeOf(error) === "JOBS_InvalidRequest" && Object.keys(statusDetails).length > 0)
        return void (untold.details = {});
      if (![...ENDED, "JOBS_InvalidRequest"].includes(codeOf(error) ?? "")) throw error;
      this.inDoubt = true;
    }
    if (run.untold === untold) run.untold = undefined;
  }

  private start(execution: Execution): Run {
    const { id, key, document } = execution;
    const { log } = this.cloud;
    const run: Run = { ...execution, abort: new AbortController(), ended: false };
    const { signal } = run.abort;
    const issuer = member(document, "by");
    const job: Job = {
      id,
      args: member(document, "args"),
      by: typeof issuer === "string" ? issuer.slice(0, MAX_ISSUER) : undefined,
      signal,
      progress: (details) => {
        if (run.ended || signal.aborted) return;
        run.untold = { status: "IN_PROGRESS", details };
        void this.work();
      },
      freshArgs: async () => {
        if (!this.service.allowed) throw new SunbridgeError("OFFLINE", "AWS cannot be reached", "Try again");
        const next = await this.next();
        if (next?.key === key) return member(next.document, "args");
        this.look();
        throw new SunbridgeError("JOB_CANCELLED", "the job has ended", "Send it again");
      },
    };
    log.info({ job: id, by: job.by }, `job ${id}: started`);
    void perform(document, job, this.controller).then((outcome) => {
      const { reason, code } = outcome.details;
      const said = signal.aborted ? "stopped" : `${outcome.status}${reason ? `: ${this.hide(reason)}` : ""}`;
      // Every update stops the agent in mid-job.
      const isRoutine = outcome.status === "SUCCEEDED" || code === "AGENT_STOPPING";
      log[isRoutine ? "info" : "warn"]({ job: id, code }, `job ${id}: ${said}`);
      run.ended = true;
      run.untold = signal.aborted ? undefined : outcome;
      this.look();
    });
    return run;
  }
}
