/** What a reading after a write proves. A register that holds an action does not show that the device acted. */
import type { Outcome } from "../../protocol/head.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type PointPath, valueAt } from "../../shadow-sunspec/values/point-name.js";
import { powerOf, scalePoint } from "../../shadow-sunspec/values/scale.js";
import { isAction, isReset } from "./actions.js";

export type Result = [outcome: Outcome, reason: string];

export interface Written {
  path: PointPath;
  value: RawValue;
  slot: Slot;
  before: SunSpecDocument;
  /** Without an acknowledgement, only a change is evidence. */
  acknowledged: boolean;
}

const ON = 1;
const [DISCONNECTED, CONNECTED] = [1, 3];
const NOT_IMPLEMENTED = [0xffff, 0xffffffff];

interface Effect {
  /** In the action's own group. */
  point: string;
  shows: (state: number, on: boolean) => boolean;
  /** Gives the reason why a contactor did not close. */
  failure?: string;
}

const bit = (position: number) => (state: number, on: boolean) => ((state >>> position) & 1) === Number(on);

const EFFECTS = new Map<string, Effect>([
  ["SetOp", { point: "State", shows: (state, on) => state === (on ? CONNECTED : DISCONNECTED) }],
  ["StrSetEna", { point: "StrSt", shows: bit(0) }],
  ["StrSetCon", { point: "StrSt", shows: bit(1), failure: "StrConFail" }],
  ["SetEna", { point: "St", shows: bit(0) }],
  ["SetCon", { point: "St", shows: bit(1), failure: "ConFail" }],
  ["ModSetEna", { point: "ModSt", shows: bit(0) }],
  ["ModSetCon", { point: "ModSt", shows: bit(1), failure: "ModConFail" }],
]);

function stateAt(document: SunSpecDocument, path: PointPath, name: string | undefined): number | undefined {
  const state = name === undefined ? undefined : valueAt(document, { ...path, name });
  return typeof state === "number" && !NOT_IMPLEMENTED.includes(state) ? state : undefined;
}

/** Where the device shows the effect of this action, if it does. */
export function effectOf(document: SunSpecDocument, path: PointPath): Effect | undefined {
  const effect = EFFECTS.get(path.name);
  return stateAt(document, path, effect?.point) === undefined ? undefined : effect;
}

/** The models whose alarms a reset may clear. */
export const ALARM_MODELS = [701, 714, 802, 803, 804, 807];
const ALARMS = /^((Str|Mod)?Evt(Vnd)?\d|(DC)?Alrm)$/;

/** Each point that shows an alarm, with its bits. */
export const alarmsIn = ({ models }: SunSpecDocument): { path: PointPath; bits: number }[] =>
  Object.entries(models).flatMap(([key, { fixed = {}, repeating = {} }]) =>
    [[undefined, fixed] as const, ...Object.entries(repeating)].flatMap(([repeat, points]) =>
      Object.entries(points)
        .filter(([name, bits]) => ALARMS.test(name) && bits !== 0 && bits !== 0xffffffff)
        .map(([name, bits]) => ({ path: { key, repeat, name }, bits: Number(bits) })),
    ),
  );

const doubtOf = ({ acknowledged }: Written): string =>
  acknowledged ? "the device acknowledged the write" : "the write was not answered";

const noEffect = (written: Written): Result => [
  "unknown",
  `${doubtOf(written)}, and shows no effect; it is not repeated`,
];

function judgeSwitch(written: Written, after: SunSpecDocument, { point, shows, failure }: Effect): Result {
  const { path, value, before, acknowledged } = written;
  const isShownIn = (document: SunSpecDocument): boolean => {
    const state = stateAt(document, path, point);
    return state !== undefined && shows(state, value === ON);
  };
  if (isShownIn(after))
    return acknowledged || !isShownIn(before) ? ["applied", `${point} shows it`] : noEffect(written);
  const code = stateAt(after, path, failure);
  if (value === ON && code && code !== stateAt(before, path, failure))
    return ["failed", `the contactor did not close: ${failure} is ${code}`];
  return ["unknown", `${doubtOf(written)}, but ${point} does not show it; it may yet act`];
}

function judgeReset(written: Written, after: SunSpecDocument, register: RawValue): Result {
  const alarms = alarmsIn(written.before);
  if (alarms.some(({ path, bits }) => bits & ~Number(valueAt(after, path) ?? bits)))
    return [
      "applied",
      alarmsIn(after).length > 0 ? "some alarms cleared; others stand" : "the alarms cleared",
    ];
  if (!written.acknowledged || register !== 0) return noEffect(written);
  return alarms.length > 0
    ? ["failed", `${doubtOf(written)}, but no alarm cleared; the cause may still be there`]
    : ["applied", "acknowledged; no alarm was showing"];
}

/** `after` is absent if the device could not be read. */
export function judge(written: Written, after: SunSpecDocument | undefined): Result {
  const { path, value, slot, before, acknowledged } = written;
  const now = after && valueAt(after, path);
  if (!after || now === undefined) return ["unknown", `${doubtOf(written)}, and it could not be read back`];
  const effect = effectOf(before, path);
  if (effect) return judgeSwitch(written, after, effect);
  if (isReset(path.name) && value === ON) return judgeReset(written, after, now);

  const [factorsBefore, factorsAfter] = [before.sf?.[path.key], after.sf?.[path.key]];
  const meant = scalePoint(slot, value, factorsBefore);
  const holdsIt = scalePoint(slot, now, factorsAfter) === meant;
  if (holdsIt && (acknowledged || valueAt(before, path) !== value)) return ["applied", "read back"];
  if (powerOf(slot, factorsBefore) !== powerOf(slot, factorsAfter))
    return [
      "unknown",
      "its scale factor changed during the write, so it may hold another value than was meant",
    ];
  const holdsNothing = isAction(path.name) && (now === 0 || now === 0xffff);
  return !acknowledged || holdsNothing
    ? noEffect(written)
    : ["failed", `${doubtOf(written)}, but reads back ${now}`];
}
