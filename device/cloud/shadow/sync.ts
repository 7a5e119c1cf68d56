import { codeOf } from "../../../common/error.js";
import { isEmpty, member } from "../../../common/json.js";
import { AGENT_SHADOW } from "../../../protocol/names.js";
import { diff, merge, type Patch } from "../../../shadow-sunspec/shadows/patch.js";
import { backoffMs, type Cancel } from "../../host/clock.js";
import type { Cloud } from "../cloud.js";
import { TWIN } from "../twin.js";
import { type Fetched, getShadow, type Known } from "./get.js";
import type { Lane } from "./pacer.js";
import { rejection } from "./service.js";

const FIRST_RETRY_MS = 250;
const [CONFLICT, THROTTLED] = [409, 429];

/** The owner of a shadow. */
export interface ShadowWriter {
  /** What the shadow should hold now; undefined to leave it be. `desired` defaults to nothing. */
  wanted: (known: Known) => { reported: object; desired?: object } | undefined;
  /** After each get. */
  fetched?: (shadow: Fetched) => void;
  /** After each get and each accepted update. */
  held?: (known: Known) => void;
}

/**
 * Brings one shadow to what its writer wants, one request at a time. Each update names the version that it was
 * made from, so none can undo a newer one. Whenever there is doubt about what AWS holds, it gets the shadow again.
 */
export class ShadowSync {
  /** Whether the next update is to show the outcome of a stop. */
  answersStop = (): boolean => false;
  private known?: Known;
  /** The lane of the get that is to bring a command. */
  private expected?: "stop" | "command";
  private busy = false;
  private urgent = false;
  private stopped = false;
  private failures = 0;
  private cancelRetry?: Cancel;
  /** Outside changes announced while a request was under way: the newest version, or Infinity for any. */
  private outsideVersion = 0;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly context: Cloud,
    private readonly name: string,
    private readonly lane: Lane,
    private readonly writer: ShadowWriter,
  ) {
    context.link.on("up", this.reconnected).on("alone", this.reconnected);
    context.shadows.onOutsideChange(name, (version = Infinity, isStop) => {
      this.outsideVersion = Math.max(this.outsideVersion, version);
      if (lane === "head") this.expected = isStop ? "stop" : (this.expected ?? "command");
      if (isStop) this.endBackoff();
      this.update();
    });
    queueMicrotask(() => this.update());
  }

  /** Whether the shadow holds what is wanted. */
  get settled(): boolean {
    return this.context.link.connected && !this.busy && this.failures === 0 && this.known !== undefined;
  }

  whenSettled(): Promise<void> {
    return this.settled ? Promise.resolve() : new Promise((resolve) => this.waiting.push(resolve));
  }

  /** Call when what is wanted may have changed. An urgent change goes in the heads' lane. */
  update(urgent = false): void {
    this.urgent ||= urgent;
    if (this.busy) this.context.shadows.reorder();
    else if (!this.cancelRetry) void this.work();
  }

  /** Gets the shadow again. */
  refresh(forStop = false): void {
    if (forStop) this.expected = "stop";
    this.outsideVersion = Infinity;
    this.update();
  }

  stop(): void {
    this.stopped = true;
    this.cancelRetry?.();
    this.context.link.off("up", this.reconnected).off("alone", this.reconnected);
    this.context.shadows.onOutsideChange(this.name, undefined);
  }

  private readonly reconnected = (): void => {
    this.endBackoff();
    this.refresh();
  };

  private endBackoff(): void {
    this.cancelRetry?.();
    this.cancelRetry = undefined;
  }

  private laneNow(): Lane {
    return this.answersStop() ? "stop" : (this.expected ?? (this.urgent ? "head" : this.lane));
  }

  private async work(): Promise<void> {
    const { shadows, link, faults, clock, timeoutMs } = this.context;
    const subject = `shadow ${this.name}`;
    this.busy = true;
    try {
      while (link.connected && !this.stopped && this.nextPatch() !== undefined) {
        if (!this.known && this.name !== AGENT_SHADOW) await link.vetted;
        await shadows.inTurn(
          () => this.laneNow(),
          () => this.step(),
        );
      }
      if (!link.connected) return;
      this.failures = 0;
      this.urgent = false;
      faults.clear(subject);
      for (const resolve of this.waiting.splice(0)) resolve();
    } catch (error) {
      this.known = undefined;
      if (codeOf(error) === "OFFLINE" || this.stopped) return;
      // Conflicts and throttling are routine, unless they go on.
      const routine = [CONFLICT, THROTTLED].some((code) => codeOf(error) === `SHADOW_REJECTED_${code}`);
      if (!routine || this.failures >= 3) faults.raiseError(subject, error);
      const atOnce = this.failures === 0 && codeOf(error) === `SHADOW_REJECTED_${CONFLICT}`;
      this.cancelRetry = clock.after(
        atOnce ? 0 : backoffMs(this.failures, FIRST_RETRY_MS, timeoutMs * 2),
        () => {
          this.cancelRetry = undefined;
          this.update();
        },
      );
      this.failures++;
    } finally {
      this.busy = false;
    }
  }

  /** The `state` of the next update; "get" if the shadow must be read first; undefined if there is nothing to do. */
  private nextPatch(): Patch | "get" | undefined {
    if (this.outsideVersion > (this.known?.version ?? 0)) this.known = undefined;
    this.outsideVersion = 0;
    if (!this.known) return "get";
    this.expected = undefined;
    const wanted = this.wanted(this.known);
    if (!wanted) return undefined;
    const { reported, desired } = this.known;
    const state = diff({ reported, desired }, wanted);
    // Keys whose objects have been emptied still take up room, and `diff` overlooks them.
    if (isEmpty(wanted.desired ?? {})) state.desired = null;
    if (isEmpty(desired)) delete state.desired;
    // An absent shadow has no `reported` to delete.
    if (state.reported === null && isEmpty(reported)) delete state.reported;
    return isEmpty(state) ? undefined : state;
  }

  /** Beside a twin, a device's shadows take nothing but the outcomes of commands, so that readings do not blend. */
  private wanted(known: Known): ReturnType<ShadowWriter["wanted"]> {
    const wanted = this.writer.wanted(known);
    if (!wanted || this.name === AGENT_SHADOW || !this.context.faults.of(TWIN)) return wanted;
    return { ...wanted, reported: { ...known.reported, commands: member(wanted.reported, "commands") } };
  }

  private async step(): Promise<void> {
    const state = this.stopped ? undefined : this.nextPatch();
    if (state === "get") return this.fetch();
    if (!state || !this.known) return;
    const { version, ...before } = this.known;
    const reply = await this.context.shadows.request(this.name, "update", { state, version });
    if (reply.rejected) throw rejection("update", reply);
    const after = merge<Partial<Known>>(before, state);
    this.known = {
      reported: after.reported ?? {},
      desired: after.desired ?? {},
      version: Number(reply.body.version),
    };
    // Creating a shadow cannot name a version, so someone else may have got there first.
    if (version === undefined && this.known.version !== 1) this.outsideVersion = Infinity;
    this.failures = 0;
    this.writer.held?.(this.known);
  }

  private async fetch(): Promise<void> {
    const shadow = await getShadow(this.context.shadows, this.name);
    const { reported, desired, version } = shadow;
    this.known = { reported, desired, version };
    this.writer.fetched?.(shadow);
    this.writer.held?.(this.known);
  }
}
