/** Points whose writing does something once, as opposed to settings, which hold a value. */
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type PointPath, valueAt } from "../../shadow-sunspec/values/point-name.js";

const ACTION =
  /^(SetOp|SetInvState|AlmRst|(Str)?Set(Con|Ena)|Conn|OpCtl|AlarmReset|Adpt(Crv|Ctl)Req|CtrlHb|ControllerHb)$/;

/** An action expires, is written even if the register already reads the same, and may clear itself. */
export const isAction = (name: string): boolean => ACTION.test(name);

/** These show no state of their own: returning to 0 is how the device says that it is done. */
export const isReset = (name: string): boolean => name === "AlmRst" || name === "AlarmReset";

const [ON, OFF] = [1, 2];
const NOT_IMPLEMENTED = 0xffffffff;
const bit = (position: number) => (state: number, value: RawValue) =>
  state !== NOT_IMPLEMENTED && ((state >>> position) & 1) === (value === ON ? 1 : 0);

/** 802 `State` while connected or connecting, and while disconnected or disconnecting. */
const BATTERY_STATES: Record<RawValue, number[]> = { [ON]: [2, 3], [OFF]: [1, 6] };

/** Where each action shows its effect, in the same group. */
const EFFECTS = new Map<string, [point: string, shows: (state: number, value: RawValue) => boolean]>([
  ["SetOp", ["State", (state, value) => BATTERY_STATES[value]?.includes(state) ?? false]],
  ["StrSetEna", ["StrSt", bit(0)]],
  ["StrSetCon", ["StrSt", bit(1)]],
  ["SetEna", ["St", bit(0)]],
  ["SetCon", ["St", bit(1)]],
]);

/** The point that shows this action's effect, and whether it does. Undefined if there is no such point. */
export function effectOf(
  document: SunSpecDocument,
  path: PointPath,
  value: RawValue,
): { point: string; shown: boolean } | undefined {
  const [point, shows] = EFFECTS.get(path.name) ?? [];
  const state = point && valueAt(document, { ...path, name: point });
  return point && shows && typeof state === "number" ? { point, shown: shows(state, value) } : undefined;
}
