import { isStop, undoes } from "./actions.js";
import type { Command } from "./desired.js";

interface Work {
  /** The commands that have not been written or ended, oldest first. */
  unstarted: () => Command[];
  /** It may leave the command waiting, and never rejects. */
  run: (command: Command, mayYield: boolean) => Promise<void>;
}

/** Decides when each command runs: a stop at once, whatever is under way, and the others one at a time. */
export class Lanes {
  private readonly underWay = new Map<string, { command: Command; done: Promise<void> }>();
  private isDraining = false;

  constructor(private readonly work: Work) {}

  get running(): Command[] {
    return [...this.underWay.values()].map(({ command }) => command);
  }

  get waiting(): Command[] {
    return this.work.unstarted().filter(({ identity }) => !this.underWay.has(identity));
  }

  /** Whether a command waits although its lane is free. */
  get isStalled(): boolean {
    return this.waiting.some((command) => isStop(command) || (!this.isDraining && !this.isHeld(command)));
  }

  start(): void {
    for (const stop of this.waiting.filter(isStop)) void this.run(stop, false).then(() => this.drain());
    void this.drain();
  }

  /** Resolves when what is under way now has ended. */
  async settle(): Promise<void> {
    await Promise.all([...this.underWay.values()].map(({ done }) => done));
  }

  /** A CONNECT does not race a DISCONNECT. */
  private isHeld(command: Command): boolean {
    return [...this.running, ...this.waiting].some((other) => undoes(command, other));
  }

  /** Each gets two tries, since one may become valid only after another. */
  private async drain(): Promise<void> {
    if (this.isDraining) return;
    this.isDraining = true;
    const tries = new Map<string, number>();
    const next = (round: number): Command | undefined =>
      this.waiting.find(
        (command) =>
          (tries.get(command.identity) ?? 0) === round && !isStop(command) && !this.isHeld(command),
      );
    for (let command; (command = next(0) ?? next(1));) {
      const round = tries.get(command.identity) ?? 0;
      tries.set(command.identity, round + 1);
      await this.run(command, round === 0);
    }
    this.isDraining = false;
  }

  private run(command: Command, mayYield: boolean): Promise<void> {
    const done = this.work.run(command, mayYield).finally(() => this.underWay.delete(command.identity));
    this.underWay.set(command.identity, { command, done });
    return done;
  }
}
