import type { DispatchSlot } from "../../../protocol/dispatch/schedule.js";
import type { Cloud } from "../../cloud/cloud.js";
import type { Planned, Saved, Schedule } from "./saved.js";

/** The slots that have not begun, and the time by which they run: AWS's, carried on the monotonic clock. */
export class Agenda {
  constructor(
    private readonly context: Pick<Cloud, "clock" | "timeline">,
    private readonly saved: Pick<Saved, "schedule" | "time">,
  ) {}

  get schedule(): Schedule | undefined {
    return this.saved.schedule;
  }

  get next(): Planned | undefined {
    const { slots: [slot] = [], id, by } = this.schedule ?? {};
    return slot && { slot, id, by };
  }

  /**
   * NaN after a reboot, until AWS's clock has been seen. AWS may show that the monotonic clock has drifted or slept.
   * While a slot runs, that can only bring its end nearer.
   */
  now(isRunning: boolean): number {
    const { clock, timeline } = this.context;
    const { time } = this.saved;
    const monotonic = clock.monotonic();
    const known = time?.boot === clock.boot ? time.offset : undefined;
    if (known === undefined && !timeline.verified) return NaN;
    const nearest = timeline.nearestOffset(known ?? clock.wall() - monotonic);
    const offset = isRunning ? Math.max(known ?? nearest, nearest) : nearest;
    this.saved.time = { boot: clock.boot, offset };
    return Math.floor(monotonic + offset);
  }

  /** Gives the slots that are dropped. */
  replace(schedule: Schedule | undefined): DispatchSlot[] {
    const dropped = this.schedule?.slots ?? [];
    this.saved.schedule = schedule;
    return dropped;
  }

  shift(): void {
    const { schedule } = this;
    const slots = schedule?.slots.slice(1) ?? [];
    this.replace(schedule && slots.length > 0 ? { ...schedule, slots } : undefined);
  }
}
