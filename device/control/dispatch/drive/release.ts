/** Gives a battery back. It needs no config, and only the control model to be readable. */
import { isObject } from "../../../../common/json.js";
import type { DeviceMap, Reading } from "../../../sources/source.js";
import { Registers, type Settings, type Step } from "./registers.js";
import { setpoint } from "./setpoint.js";
import { window } from "./window.js";

export const METHODS = { 704: setpoint, 124: window };

/** What a release puts back. It is JSON, in real units, so it outlasts a restart and a change of scale factor. */
export interface Found {
  model: 704 | 124;
  points: Settings;
}

/** Of a stored one that is damaged, whatever is sound is kept: the model alone is enough to release. */
export function parseFound(stored: unknown): Found | undefined {
  if (!isObject(stored) || (stored.model !== 704 && stored.model !== 124)) return undefined;
  const points = Object.entries(isObject(stored.points) ? stored.points : {});
  return {
    model: stored.model,
    points: Object.fromEntries(
      points.filter((entry): entry is [string, number] => Number.isFinite(entry[1])),
    ),
  };
}

export const keysWith = ({ models }: DeviceMap, ...ids: number[]): string[] =>
  models.flatMap(({ id }, key) => (ids.includes(id) ? [String(key)] : []));

/**
 * The writes that are still owed, or why that cannot be told. The first frees the battery, if `isFree` is false.
 * `reading` has the models of `keysWith(map, found.model)`.
 */
export function toRestore({ map, document }: Reading, found: Found): Step[] | string {
  const method = METHODS[found.model];
  const [key, ...others] = keysWith(map, found.model);
  if (key === undefined || others.length > 0)
    return `the device no longer has exactly one model ${found.model}`;
  const now = new Registers(map, document, key);
  if (!now.has(method.switch)) return `${found.model}.${method.switch} cannot be read`;
  method.restore(now, { [method.switch]: 0, ...found.points });
  return now.steps;
}

/** Whether no setpoint is in force, though some settings may have yet to be put back. */
export function isFree({ map, document }: Reading, { model, points }: Found): boolean {
  const method = METHODS[model];
  const now = new Registers(map, document, keysWith(map, model)[0] ?? "");
  const mode = points[method.switch] ?? 0;
  // Under a limit that was found in force, the bounds are in force too.
  if (mode !== 0) return toRestore({ map, document }, { model, points }).length === 0;
  return now.get(method.switch) === 0;
}
