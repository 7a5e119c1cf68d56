/** What writing a point does. An action does something once, a setpoint holds for a time, and a setting lasts. */
import { PART_SWITCH, stoppingValue } from "../../protocol/commands.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import type { Command } from "./desired.js";

type Asked = Pick<Command, "path" | "value">;

const ACTION =
  /^(SetOp|SetInvState|AlmRst|(Str|Mod)?Set(Con|Ena)|Conn|OpCtl|AlarmReset|Adpt(Crv|Ctl)Req|CtrlHb|ControllerHb)$/;

/** An action expires, is written even if the register already reads the same, and may clear itself. */
export const isAction = (name: string): boolean => ACTION.test(name);

/** Returning to 0 is how the device says that one of these is done. */
export const isReset = (name: string): boolean => name === "AlmRst" || name === "AlarmReset";

export const isStop = ({ path, value }: Asked): boolean => value === stoppingValue(path.name);

/** Whether `command` would close or start something that `stop` opens. Each string or module stands alone. */
export function undoes(command: Asked, stop: Asked): boolean {
  const [own, other] = [command.path, stop.path];
  if (!isStop(stop) || isStop(command) || stoppingValue(own.name) === undefined) return false;
  const areOfOneKind =
    PART_SWITCH.test(own.name) &&
    PART_SWITCH.test(other.name) &&
    own.name.slice(0, 3) === other.name.slice(0, 3);
  return !areOfOneKind || (own.key === other.key && own.repeat === other.repeat);
}

/** Meant to be written over and over. A device may let them lapse even where it shows no timer. */
const SETPOINTS: Record<number, RegExp> = {
  123: /^(WMaxLimPct|OutPFSet|VAr\w*Pct|VArPct_Mod|\w+_Ena)$/,
  124: /^(InWRte|OutWRte|StorCtl_Mod)$/,
  704: /^((WMaxLimPct|(W|Var)Set(Pct|Mod)?|PFW(Inj|Abs))(Ena)?|PFW(Inj|Abs)_(PF|Ext))$/,
};
const TIMER = /Rvr?tTms$/;
/** What a curve's or a price signal's timer reverts. */
const TIMED = /^(ActCrv|ModEna|Ena|Sig)$/;

/** Whether writing the value that the register already has restarts a reversion timer. */
export function isRefresh({ path: { key, name }, value }: Asked, { models }: SunSpecDocument): boolean {
  const { id = 0, fixed = {} } = models[key] ?? {};
  if (TIMER.test(name)) return value !== 0;
  const seconds = Number(fixed.RvrtTms ?? fixed.RvtTms ?? 0);
  const isTimed = TIMED.test(name) && ![0, 0xffff, 0xffffffff].includes(seconds);
  return isTimed || (SETPOINTS[id]?.test(name) ?? false);
}
