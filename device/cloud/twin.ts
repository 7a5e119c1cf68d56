import { randomUUID } from "node:crypto";
import { finite } from "../../common/well-formed.js";
import { type AgentState, TWIN_CODE } from "../../protocol/agent-state.js";
import type { Cancel } from "../host/clock.js";
import type { Cloud } from "./cloud.js";
import type { Known } from "./shadow/get.js";

/** The subject of the fault that stands while another controller connects as this thing. */
export const TWIN = "twin";

/** An evicted agent is back within two time-outs, or a second. Three times that without one, and it has gone. */
const quietMs = (timeoutMs: number): number => 3 * Math.max(1000, timeoutMs * 2);

/**
 * Notices another agent with this certificate. AWS lets the two evict each other and does not say why, so each run
 * signs the agent's shadow. A signature that changes during a short absence is another's work: a last will leaves it
 * alone, and an earlier run cannot write over a later one. A released agent removes it.
 */
export class Twin {
  /** Never stored, since a cloned card would share it. */
  private readonly run = randomUUID().slice(0, 8);
  private since?: number;
  /** Whether the shadow bore this run's signature when last seen. */
  private signed = false;
  /** When the last connection ended (monotonic), until the shadow is next read. */
  private leftAt?: number;
  /** How much longer this agent must be connected without a sign of the other. */
  private quietLeftMs = 0;
  private countdown?: { from: number; cancel: Cancel };

  constructor(
    private readonly cloud: Cloud,
    private readonly onGone: () => void,
  ) {
    cloud.link.on("down", () => {
      this.leftAt = cloud.clock.monotonic();
      this.pause();
    });
  }

  /** Its keys in the agent's shadow. */
  get state(): Pick<AgentState, "run" | "twinSince"> {
    return { run: this.run, twinSince: this.since };
  }

  fetched({ reported }: Known): void {
    const { clock, timeoutMs } = this.cloud;
    const absentMs = clock.monotonic() - (this.leftAt ?? -Infinity);
    this.leftAt = undefined;
    this.pause();
    // A last will that lands on a deleted shadow leaves no `version`.
    if (reported.run !== this.run && reported.version !== undefined) {
      const marked = finite(reported.twinSince);
      // After a long absence, it may be a stand-by that has come and gone. If not, it evicts this agent again.
      const evicted = this.signed && absentMs < quietMs(timeoutMs);
      if (evicted || marked !== undefined || this.since !== undefined) this.raise(marked);
      this.cloud.link.insistent = this.since !== undefined && reported.run === undefined;
    }
    if (this.since === undefined) return;
    this.countdown = { from: clock.monotonic(), cancel: clock.after(this.quietLeftMs, () => this.clear()) };
  }

  held({ reported }: Known): void {
    this.signed = reported.run === this.run;
  }

  /** Both take the time in the shadow, which makes their two alarms one event. */
  private raise(marked: number | undefined): void {
    const { thing, faults, timeline, timeoutMs } = this.cloud;
    this.since = marked ?? this.since ?? timeline.now();
    this.quietLeftMs = quietMs(timeoutMs);
    faults.raise(
      TWIN,
      TWIN_CODE,
      `another controller connects as ${thing}, so commands are refused and readings stay in the spool. Stop one of the two, or provision it as a thing of its own.`,
    );
  }

  private pause(): void {
    if (!this.countdown) return;
    this.countdown.cancel();
    this.quietLeftMs -= this.cloud.clock.monotonic() - this.countdown.from;
    this.countdown = undefined;
  }

  private clear(): void {
    this.since = this.countdown = undefined;
    this.cloud.link.insistent = false;
    this.cloud.faults.clear(TWIN);
    this.onGone();
  }
}
