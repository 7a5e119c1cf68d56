import { DISPATCH_EVENTS, type DispatchFacts } from "../../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../../protocol/events.js";
import { following } from "../../cloud/timeline.js";
import type { Context } from "../../report/context.js";
import { type Alarm, alarmEvent, endEvent, type Ending, lostEvent, startEvent } from "./events.js";
import type { Released } from "./hold.js";
import type { Planned, Saved } from "./saved.js";

/** Gathers a dispatch's events until the turn's writes are done, so that none waits for the spool's disk. */
export class Journal {
  private readonly events: DeviceEvent[] = [];
  private timestamp = 0;

  constructor(
    private readonly context: Context,
    private readonly device: string,
    private readonly head: { announce: (events: DeviceEvent[]) => void },
    private readonly saved: Pick<Saved, Alarm | "last">,
  ) {}

  get hasNews(): boolean {
    return this.events.length > 0;
  }

  started(run: Planned): void {
    this.events.push(startEvent(run, this.stamp()));
  }

  ended(run: Planned, ending: Ending, facts?: DispatchFacts): void {
    const ts = this.stamp();
    this.events.push(endEvent(run, ending, ts, facts));
    this.saved.last = { cause: ending.cause, ts };
  }

  lost(run: Planned): void {
    const ts = this.stamp();
    this.events.push(lostEvent(run, ts));
    this.saved.last = { cause: "restart", ts };
  }

  /** Raises it, or with no reason clears it. */
  alarm(alarm: Alarm, reason: string | undefined): void {
    const { faults } = this.context;
    const subject = `${this.device} ${alarm === "notReleased" ? "release" : "dispatch"}`;
    const isRaised = reason !== undefined;
    if (isRaised) faults.raise(subject, DISPATCH_EVENTS[alarm], `${reason}.`);
    else faults.clear(subject);
    if (isRaised !== !!this.saved[alarm]) this.events.push(alarmEvent(alarm, reason, this.stamp()));
    this.saved[alarm] = isRaised || undefined;
  }

  released(outcome: Released): void {
    const { device } = this;
    const lost =
      "another device answers in place of the one that was held, which may still be at its setpoint";
    this.alarm("notReleased", outcome === "swapped" ? lost : undefined);
    if (outcome === "freed")
      this.context.log.warn(
        { device },
        `${device}: released, but it refuses some settings that it had before`,
      );
  }

  flush(): void {
    const { device } = this;
    const events = this.events.splice(0);
    for (const { kind, name, reason } of events)
      if (kind === "command") this.context.log.info({ device, event: name }, `${device}: ${reason}`);
    if (events.length > 0) this.head.announce(events);
  }

  /** Each is later than the last, so that the history keeps an end before the next start. */
  private stamp(): number {
    return (this.timestamp = following(this.timestamp, this.context.timeline.now()));
  }
}
