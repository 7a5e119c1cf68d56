import { objectOr } from "../../common/json.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { DeviceLink } from "../../protocol/head.js";
import type { StateFile } from "../host/state-file.js";
import type { Context } from "./context.js";

/** Whether a device can be reached. It is remembered, so that a restart does not announce a loss twice. */
export class Reachability {
  /** Undefined until this run has found out. */
  link?: DeviceLink;
  private readonly saved: Partial<DeviceLink>;
  /** When it changed (monotonic), if it did in this run. */
  private changedAt?: number;

  constructor(
    private readonly context: Context,
    state: StateFile,
  ) {
    context.timeline.onVerified(() => {
      const { link, changedAt } = this;
      if (link && changedAt !== undefined)
        this.link = { ...link, since: context.timeline.correct(link.since, changedAt) };
    });
    this.saved = objectOr(state.section("link", () => this.link ?? this.saved));
  }

  /** `reason` is an error code, or undefined if the device is reachable. Returns the event, if it is a change. */
  set(reason: string | undefined): DeviceEvent | undefined {
    const { clock, timeline } = this.context;
    const timestamp = timeline.now();
    const reachable = reason === undefined;
    const before = this.link ?? this.saved;
    if (before.reachable !== reachable) this.changedAt = clock.monotonic();
    const since = before.reachable === reachable ? (before.since ?? timestamp) : timestamp;
    this.link = { reachable, since, reason };
    if ((before.reachable ?? true) === reachable) return undefined;
    const event = { timestamp, kind: "device", name: "DEVICE" } as const;
    return reachable
      ? { ...event, change: "back", severity: "info" }
      : { ...event, change: "lost", severity: "warning", reason };
  }
}
