import { problemOf } from "../../../common/error.js";
import type { DispatchSlot } from "../../../protocol/dispatch/schedule.js";
import type { Clock } from "../../host/clock.js";
import type { Reading } from "../../sources/source.js";
import type { Drive } from "./drive/drive.js";
import { Follower, type Verdict } from "./drive/follower.js";
import type { Found } from "./drive/release.js";
import { timerFor } from "./drive/timer.js";
import type { Ending } from "./events.js";
import type { Planned } from "./saved.js";
import { isRefusal, notHeld, type Writer } from "./writer.js";

/** As the poller judges a device lost. */
const BLIND_AFTER = { tries: 3, ms: 10_000 };
/** Readings further apart leave the energy unknown. */
const GAP_MS = 15_000;
/** A device that forgets more often than this is being written by another, and its flash would pay for the fight. */
const REWRITES = { most: 5, perMs: 600_000 };

export interface RunOptions {
  clock: Clock;
  writer: Writer;
  drive: Drive;
  found: Found;
  /** By the agenda's time. */
  now: () => number;
}

/** Counts failures in a row. */
class Streak {
  private failing?: { tries: number; since: number };

  /** Whether they have gone on too long. */
  note(failed: boolean, at: number): boolean {
    this.failing = failed ? { since: at, ...this.failing, tries: (this.failing?.tries ?? 0) + 1 } : undefined;
    const { tries = 0, since = at } = this.failing ?? {};
    return tries >= BLIND_AFTER.tries || at - since >= BLIND_AFTER.ms;
  }
}

/** One slot, from its first write to its end: it keeps the setpoint in place, and says when it must not go on. */
export class Run {
  /** Once it is set, nothing more is written. */
  ending?: Ending;
  following?: boolean;
  private follower?: Follower;
  private measured?: number;
  /** It stands unless the next read shows that the device has forgotten the setpoint, as after its own reboot. */
  private contrary?: Ending;
  private feedAt = -Infinity;
  private rewrites: number[] = [];
  private readonly unread = new Streak();
  private readonly unmeasured = new Streak();

  constructor(
    readonly planned: Planned,
    private readonly options: RunOptions,
  ) {}

  get slot(): DispatchSlot {
    return this.planned.slot;
  }

  energy(): { askedWh?: number; deliveredWh?: number } {
    const { clock, now } = this.options;
    const at = clock.monotonic();
    // An agent that stalled sees the end late, but nothing was asked for past it.
    const endedAt = at - Math.max(0, now() - this.slot.until);
    return this.follower
      ? { ...this.follower.energy(at), askedWh: this.follower.energy(endedAt).askedWh }
      : {};
  }

  /** Takes each poll's battery power. */
  see(at: number, watts: number | undefined): Ending | undefined {
    this.measured = watts;
    const verdict: Verdict = this.follower?.see(at, watts) ?? "pending";
    if (verdict === "opposite")
      this.contrary = {
        cause: "opposite",
        reason: `the battery flows the opposite way, at ${Math.round(Number(watts))} W`,
      };
    if (verdict !== "pending") this.following = verdict === "following";
    return this.unmeasured.note(watts === undefined, at)
      ? { cause: "unreadable", reason: "the battery's power cannot be read" }
      : undefined;
  }

  /** Checks the device, and writes what it lacks. `fresh` is a reading that has just passed those checks. */
  async keep(fresh?: Reading): Promise<Ending | undefined> {
    const { clock, writer, drive, found } = this.options;
    try {
      const reading = fresh ?? (await writer.source.readModels(drive.keys));
      if (reading.map !== drive.map) return { cause: "swapped", reason: "the device's map has changed" };
      const objection = drive.objection(reading.document, this.slot.W, found);
      if (objection?.cause === "unreadable") throw new Error(objection.reason);
      if (this.contrary && drive.toDrive(reading.document, this.slot.W, 1).length === 0) return this.contrary;
      if (objection) return objection;
      await this.write(reading);
      this.unread.note(false, clock.monotonic());
      return undefined;
    } catch (error) {
      if (this.contrary) return this.contrary;
      const reason = problemOf(error);
      if (isRefusal(error)) return { cause: "failed", reason };
      return this.unread.note(true, clock.monotonic()) ? { cause: "unreadable", reason } : undefined;
    }
  }

  private async write(reading: Reading): Promise<void> {
    const { clock, writer, drive, now } = this.options;
    const at = clock.monotonic();
    const { seconds, feedInMs = Infinity } = timerFor(this.slot.until - now());
    let steps = drive.toDrive(reading.document, this.slot.W, seconds);
    const isForgotten = steps.length > 0 && this.follower !== undefined;
    if (isForgotten) this.countRewrite(at);
    // A slot with the same power as the one before it has only the timer to set.
    if (steps.length === 0 && at >= this.feedAt) steps = drive.toFeed(reading.document, seconds);
    await writer.write(reading, steps, this.guard);
    this.guard();
    if (isForgotten) {
      this.contrary = undefined;
      this.follower?.allowTurning();
    }
    if (steps.length > 0) this.feedAt = at + feedInMs;
    this.follower ??= new Follower(this.slot.W, clock.monotonic(), this.measured, GAP_MS);
    this.planned.from ??= now();
  }

  private countRewrite(at: number): void {
    this.rewrites = [...this.rewrites.filter((earlier) => at - earlier < REWRITES.perMs), at];
    if (this.rewrites.length > REWRITES.most)
      throw notHeld("the device keeps losing the setpoint; another controller may be writing to it");
  }

  private readonly guard = (): void => {
    if (this.ending || this.options.now() >= this.slot.until) throw new Error("the slot is over");
  };
}
