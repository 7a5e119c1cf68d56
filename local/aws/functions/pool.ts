import type { WorkerAnswer } from "./runtime.js";
import { Sandbox, type SandboxSettings } from "./sandbox.js";

/** A new sandbox costs far more than a short wait for a warm one. */
const PATIENCE_MS = 100;
/** Sandboxes that all stay busy for this long are waiting, as a long poll does, so more are allowed. */
const STALL_MS = 1000;
const MAX_SANDBOXES = 32;

export interface Run {
  answer: WorkerAnswer;
  durationMs: number;
  /** How long the bundle took to load, on a sandbox's first invocation. */
  initMs?: number;
}

interface Job {
  event: string;
  requestId: string;
  done(run: Run): void;
}

const STOPPED: Run = {
  answer: { error: { errorType: "Stopped", errorMessage: "The stand-in stopped" } },
  durationMs: 0,
};

/** One function's sandboxes. They stay warm, and more are started while invocations have to wait. */
export class Pool {
  private readonly sandboxes = new Set<Sandbox>();
  private readonly free: Sandbox[] = [];
  private readonly jobs: Job[] = [];
  private starting = false;
  private stopped = false;
  private finished = 0;
  private growTimer?: NodeJS.Timeout;

  constructor(
    private readonly settings: SandboxSettings,
    private readonly usualSandboxes: number,
    private readonly maxSandboxes = MAX_SANDBOXES,
  ) {}

  run(event: string, requestId: string): Promise<Run> {
    if (this.stopped) return Promise.resolve(STOPPED);
    return new Promise((done) => {
      this.jobs.push({ event, requestId, done });
      this.dispatch();
    });
  }

  /** Starts one more sandbox, if there is room. */
  async grow(limit = Math.min(this.usualSandboxes, this.maxSandboxes)): Promise<void> {
    if (this.stopped || this.starting || this.sandboxes.size >= limit) return;
    const sandbox = new Sandbox(this.settings);
    this.sandboxes.add(sandbox);
    this.starting = true;
    const answer = await sandbox.ready;
    this.starting = false;
    if (answer.error) this.jobs.shift()?.done({ answer, durationMs: 0, initMs: sandbox.initMs });
    this.release(sandbox);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.growTimer);
    for (const job of this.jobs.splice(0)) job.done(STOPPED);
    await Promise.all([...this.sandboxes].map((sandbox) => sandbox.stop()));
  }

  private release(sandbox: Sandbox): void {
    if (sandbox.alive) this.free.push(sandbox);
    else this.sandboxes.delete(sandbox);
    this.dispatch();
  }

  private dispatch(): void {
    while (this.jobs.length > 0 && this.free.length > 0) {
      const sandbox = this.free.pop() as Sandbox;
      if (sandbox.alive) void this.execute(sandbox, this.jobs.shift() as Job);
      else this.sandboxes.delete(sandbox);
    }
    if (this.jobs.length === 0) {
      clearTimeout(this.growTimer);
      this.growTimer = undefined;
    } else if (this.sandboxes.size === 0) {
      void this.grow();
    } else if (!this.starting) {
      this.growTimer ??= this.growSoon();
    }
  }

  private growSoon(): NodeJS.Timeout {
    const { finished } = this;
    const full = this.sandboxes.size >= this.usualSandboxes;
    const grow = (): void => {
      this.growTimer = undefined;
      if (!full) void this.grow();
      else if (this.finished === finished) void this.grow(this.maxSandboxes);
      else this.dispatch();
    };
    return setTimeout(grow, full ? STALL_MS : PATIENCE_MS);
  }

  private async execute(sandbox: Sandbox, job: Job): Promise<void> {
    const initMs = sandbox.used ? undefined : sandbox.initMs;
    const startedAt = performance.now();
    const answer = await sandbox.invoke(job.event, job.requestId);
    this.finished++;
    job.done({ answer, durationMs: performance.now() - startedAt, initMs });
    this.release(sandbox);
  }
}
