/** Shares out what a reading leaves of the head's 8 KB, between the commands that wait and the outcomes. */
import { jsonBytes } from "../../common/json.js";
import type { CommandOutcome } from "../../protocol/head.js";
import {
  DESIRED_BYTES,
  HEAD_MODELS_BYTES,
  SHADOW_LIMIT_BYTES,
} from "../../shadow-sunspec/shadows/packing.js";
import type { Patch } from "../../shadow-sunspec/shadows/patch.js";
import type { Known } from "../cloud/shadow/get.js";
import { byUrgency, type Command, desiredOf, type Order } from "./desired.js";

const MAX_WAITING = 16;
/** The share of the head that packing keeps for outcomes. */
const OUTCOME_BYTES = 1200;
/** For `state`, and a `link` that has changed. */
const MARGIN_BYTES = 128;

interface Points {
  models?: unknown;
  sf?: unknown;
  dispatch?: unknown;
}

/** Room in the head that this device's points leave unused. */
const spareBytes = ({ models, sf }: Points): number =>
  Math.max(0, HEAD_MODELS_BYTES - jsonBytes({ models, sf }));

/** Those of the commands with no outcome that cannot stay in `desired`, and why. Stops and the oldest stay. */
export function crowdedOut(open: Command[], reading: Points): [Command, reason: string][] {
  if (open.length === 0) return [];
  const room = DESIRED_BYTES + spareBytes(reading);
  const kept: Command[] = [];
  return open.toSorted(byUrgency).flatMap((command): [Command, string][] => {
    if (kept.length === MAX_WAITING) return [[command, `at most ${MAX_WAITING} commands may wait`]];
    if (jsonBytes(desiredOf([...kept, command])) > room)
      return [[command, "the shadow has no room for it to wait; send fewer commands at once"]];
    kept.push(command);
    return [];
  });
}

export interface Claims {
  /** The commands in `desired` that have no outcome. */
  open: (Command | Order)[];
  /** Those that have one. */
  ended: (Command | Order)[];
  /** By key, the most pressing first. */
  outcomes: [string, CommandOutcome][];
}

/**
 * The outcomes to show, and what stays in `desired`. The cloud takes a command that leaves without its outcome for
 * withdrawn, so one whose outcome does not fit stays until a later update. Only if that would stop the head's
 * reports does it leave unseen.
 */
export function shareRoom(
  { open, ended, outcomes }: Claims,
  reported: Points,
  known: Known,
): { commands: Record<string, CommandOutcome>; desired: Patch } {
  const least = desiredOf(open);
  let room = OUTCOME_BYTES + spareBytes(reported) - Math.max(0, jsonBytes(least) - DESIRED_BYTES);
  if (reported.dispatch) room -= jsonBytes(reported.dispatch);
  const fitting = outcomes.filter((outcome, at) => (room -= jsonBytes(outcome)) >= 0 || at === 0);

  for (let count = fitting.length; count > 0; count--) {
    const commands = Object.fromEntries(fitting.slice(0, count));
    const unseen = ended.filter(({ key }) => !(key in commands));
    if (unseen.length === 0) break;
    const desired = desiredOf([...open, ...unseen]);
    const after = { reported: { link: known.reported.link, ...reported, commands }, desired };
    const now = { reported: known.reported, desired: known.desired };
    if (jsonBytes(after) <= Math.max(SHADOW_LIMIT_BYTES - MARGIN_BYTES, jsonBytes(now)))
      return { commands, desired };
  }
  return { commands: Object.fromEntries(fitting), desired: least };
}
