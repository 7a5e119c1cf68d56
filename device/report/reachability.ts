import type { DeviceEvent, DeviceLink } from "../../telemetry/wire.js";
import { objectOr } from "../json.js";
import type { StateFile } from "../state-file.js";

/** Whether a device can be reached. It is remembered, so that a restart does not announce a loss twice. */
export class Reachability {
  /** Undefined until this run has found out. */
  link?: DeviceLink;
  private readonly saved: Partial<DeviceLink>;

  constructor(state: StateFile) {
    this.saved = objectOr(state.section("link", () => this.link ?? this.saved));
  }

  /** `reason` is an error code, or undefined if the device is reachable. Returns the event, if it is a change. */
  set(reason: string | undefined, timestamp: number): DeviceEvent | undefined {
    const reachable = reason === undefined;
    const before = this.link ?? this.saved;
    const since = before.reachable === reachable ? (before.since ?? timestamp) : timestamp;
    this.link = { reachable, since, reason };
    if ((before.reachable ?? true) === reachable) return undefined;
    const event = { timestamp, kind: "device", name: "DEVICE" } as const;
    return reachable
      ? { ...event, change: "back", severity: "info" }
      : { ...event, change: "lost", severity: "warning", reason };
  }
}
