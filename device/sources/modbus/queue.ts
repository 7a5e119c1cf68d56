import { setImmediate } from "node:timers/promises";

/**
 * How long a request lets later ones pass, in ms. Writes and control always go first. Background work yields to
 * polls, but only for so long, so that a busy line cannot starve it.
 */
const PATIENCE_MS = { write: -2e9, control: -1e9, poll: 0, background: 2000 };

export type Priority = keyof typeof PATIENCE_MS;

/** Runs one task at a time, the most urgent first. */
export class Queue {
  readonly #waiting: { due: number; run: () => Promise<void> }[] = [];
  #running = false;

  constructor(private readonly now: () => number = () => performance.now()) {}

  add<Result>(priority: Priority, task: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const due = this.now() + PATIENCE_MS[priority];
      const place = this.#waiting.findLastIndex((other) => other.due <= due) + 1;
      this.#waiting.splice(place, 0, { due, run: () => task().then(resolve, reject) });
      if (!this.#running) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#running = true;
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) {
      await next.run();
      // Let the caller queue its next request before choosing, or a poll would alternate with background work.
      if (this.#waiting.length > 0) await setImmediate();
    }
    this.#running = false;
  }
}
