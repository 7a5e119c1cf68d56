import { Worker } from "node:worker_threads";
import { messageOf } from "../../../common/error.js";
import type { Env } from "../folder/env-file.js";
import { RUNTIME, type WorkerAnswer } from "./runtime.js";

/** AWS allows 10 s, but a sandbox there does not share its processor. */
const INIT_TIMEOUT_MS = 30_000;

export interface SandboxSettings {
  url: string;
  exportName: string;
  env: Env;
  memoryMb: number;
  timeoutMs: number;
  /** The constant part of the handler's context. */
  context: Record<string, string>;
  output(text: Buffer | string): void;
}

/** One execution environment: a worker thread that loads a bundle and then runs one invocation at a time. */
export class Sandbox {
  /** False once it has crashed, timed out or been stopped. */
  alive = true;
  used = false;
  initMs = 0;
  readonly ready: Promise<WorkerAnswer>;
  private readonly worker: Worker;
  private settle?: (answer: WorkerAnswer) => void;

  constructor(private readonly settings: SandboxSettings) {
    const { url, exportName, context, env, memoryMb } = settings;
    const startedAt = performance.now();
    this.worker = new Worker(RUNTIME, {
      eval: true,
      execArgv: [],
      workerData: { url, exportName, context },
      env,
      stdout: true,
      stderr: true,
      resourceLimits: { maxOldGenerationSizeMb: memoryMb },
    });
    for (const stream of [this.worker.stdout, this.worker.stderr]) {
      stream.on("data", (chunk: Buffer) => settings.output(chunk));
    }
    this.worker.on("message", (answer: WorkerAnswer) => this.settle?.(answer));
    this.worker.on("error", (error) => this.crash("Runtime.ExitError", messageOf(error)));
    this.worker.on("exit", (code) => this.crash("Runtime.ExitError", `Runtime exited with status ${code}`));
    this.ready = this.answer(INIT_TIMEOUT_MS).then((answer) => {
      this.initMs = performance.now() - startedAt;
      if (answer.error) void this.stop();
      return answer;
    });
  }

  invoke(event: string, awsRequestId: string): Promise<WorkerAnswer> {
    const { timeoutMs } = this.settings;
    this.used = true;
    this.worker.postMessage({ event, awsRequestId, deadline: Date.now() + timeoutMs });
    return this.answer(timeoutMs);
  }

  async stop(): Promise<void> {
    this.alive = false;
    await this.worker.terminate();
  }

  private answer(timeoutMs: number): Promise<WorkerAnswer> {
    const late = `Task timed out after ${(timeoutMs / 1000).toFixed(2)} seconds`;
    const timer = setTimeout(() => this.crash("Sandbox.Timedout", late), timeoutMs);
    return new Promise<WorkerAnswer>((resolve) => (this.settle = resolve)).finally(() => clearTimeout(timer));
  }

  private crash(errorType: string, errorMessage: string): void {
    void this.stop();
    this.settle?.({ error: { errorType, errorMessage } });
  }
}
