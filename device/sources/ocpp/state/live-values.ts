import type { Measurands } from "../../../../protocol/charger-head.js";
import { isFlowing, measuredWatts } from "../../../../telemetry/measure/charger.js";
import { type Moment, precedes } from "./charger-clock.js";

const FLOW = /^(W|L\d_[AW]|offeredA)$/;

/** A connector's measurands, for as long as they can be called current. They are never saved. */
export class LiveValues {
  private readonly values = new Map<string, { value: number; at: number }>();

  /** The last power, however old. */
  get watts(): number | undefined {
    return measuredWatts(this.current(0, Infinity));
  }

  take(measurands: Measurands, moment: Moment): void {
    for (const [key, value] of Object.entries(measurands))
      if (!precedes(moment, this.values.get(key)?.at)) this.values.set(key, { value, at: moment.at });
  }

  current(now: number, staleMs: number): Measurands {
    const fresh = [...this.values].filter(([, { at }]) => Math.abs(now - at) <= staleMs);
    return Object.fromEntries(fresh.map(([key, { value }]) => [key, value]));
  }

  /** The status has changed. Power that was measured before holds only if it agrees that charging has begun. */
  endFlow(nowCharging = false): void {
    if (nowCharging && isFlowing(this.watts)) return;
    for (const key of this.values.keys()) if (FLOW.test(key)) this.values.delete(key);
  }

  endTransaction(): void {
    this.endFlow();
    this.values.delete("socPercent");
  }

  clear(): void {
    this.values.clear();
  }
}
