import { messageOf } from "../../common/error.js";
import type { Log } from "./account.js";

/** Work that goes on after its caller has been answered: shadow requests, rules and invocations. */
export class Background {
  private readonly running = new Set<Promise<void>>();

  constructor(private readonly log: Log) {}

  add(work: Promise<unknown>): void {
    const tracked: Promise<void> = work
      .catch((error: unknown) => this.log(`Internal error: ${messageOf(error)}`))
      .then(() => void this.running.delete(tracked));
    this.running.add(tracked);
  }

  /** Resolves when all work, and all that it led to, has ended. */
  async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
