/** Divides totals among batteries, in proportion to the power that each can keep up for the slot. */
import type { BatteryData } from "../../protocol/der-data.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";

/** Without a `max…W` it takes nothing in that direction. Any other figure that is absent does not bind. */
export type Headroom = Pick<DispatchStatus, "maxChargeW" | "maxDischargeW"> &
  Pick<BatteryData, `${"upper" | "lower"}_limit_W` | `available_${"charge" | "discharge"}_Wh`>;

/** `takenWh` is the net charge of its earlier slots. */
function capacityOf(battery: Headroom, takenWh: number, { from, until, W }: DispatchSlot): number {
  const [most = 0, present = Infinity, energy = Infinity] =
    W > 0
      ? [battery.maxChargeW, battery.upper_limit_W, battery.available_charge_Wh]
      : [battery.maxDischargeW, battery.lower_limit_W, battery.available_discharge_Wh];
  const usedWh = takenWh * Math.sign(W);
  // A battery that is full or empty gives a limit of 0, which ends once it has gone the other way.
  const limit = present === 0 && energy === 0 && usedWh < 0 ? Infinity : Math.abs(present);
  return Math.max(0, Math.floor(Math.min(most, limit, ((energy - usedWh) * 3_600_000) / (until - from))));
}

/** Whole parts, none above its capacity. Rounding the running sum keeps the total exact. */
function divide(total: number, capacities: number[]): number[] {
  const all = capacities.reduce((sum, capacity) => sum + capacity, 0);
  if (all <= total) return capacities;
  let [passed, given] = [0n, 0];
  return capacities.map((capacity) => {
    passed += BigInt(capacity);
    const part = Number((passed * BigInt(total)) / BigInt(all)) - given;
    given += part;
    return part;
  });
}

/** For each battery, its watts in each slot, or null where it has no part. A total of 0 holds them all still. */
export function share(slots: DispatchSlot[], batteries: Headroom[]): (number | null)[][] {
  const plans = batteries.map((battery) => ({ battery, takenWh: 0, watts: [] as (number | null)[] }));
  for (const slot of slots) {
    const capacities = plans.map(({ battery, takenWh }) => capacityOf(battery, takenWh, slot));
    const parts = divide(Math.abs(slot.W), capacities);
    for (const [at, plan] of plans.entries()) {
      const W = Math.sign(slot.W) * (parts[at] ?? 0);
      plan.watts.push(slot.W === 0 ? 0 : W || null);
      plan.takenWh += (W * (slot.until - slot.from)) / 3_600_000;
    }
  }
  return plans.map(({ watts }) => watts);
}
