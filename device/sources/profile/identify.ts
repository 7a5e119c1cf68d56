/** Which built-in profile a device fits. */
import type { Priority } from "../modbus/queue.js";
import { BUILT_IN_PROFILES } from "../modbus/settings.js";
import type { ModbusUnit } from "../modbus/unit.js";
import { probeOf } from "../sunspec/probe.js";
import { loadProfile } from "./load.js";
import type { Profile } from "./schema.js";
import { check, type Fetch } from "./survey.js";

/** Those that can be told by their registers, the certain ones first. */
export const identifiable = (): Profile[] =>
  BUILT_IN_PROFILES.map((name) => loadProfile(name))
    .filter(({ identify }) => identify)
    .sort((a, b) => Number(!a.certain) - Number(!b.certain));

export function fits(unit: ModbusUnit, profile: Profile, priority: Priority): Promise<boolean> {
  const fetch: Fetch = async (spans, image) => {
    for (const { start, end } of spans)
      (await probeOf(unit, priority)(start, end - start))?.forEach((value, at) =>
        image.set(start + at, value),
      );
  };
  return check(profile.identify ?? [], profile, fetch, new Map());
}
