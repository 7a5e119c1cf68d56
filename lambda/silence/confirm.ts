/** Rows also grow old when the stack's own Lambdas fail. The shadows do not, so they get a say before anyone is told. */
import { holdsModels } from "../../client/aws/classic.js";
import type { Shadows } from "../../client/aws/shadows.js";
import { freshnessOf } from "../../client/devices/freshness.js";
import { inParallel } from "../../common/in-parallel.js";
import { member } from "../../common/json.js";
import { headName } from "../../protocol/head-name.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Subject } from "./review.js";

/** It bounds a check's time, and its share of the account's shadow quota. */
const MOST_CHECKED = 50;

/** False also for what has left the fleet. */
export async function isSilent(
  shadows: Shadows,
  { thing, device: of }: Subject,
  now: number,
): Promise<boolean> {
  const agent = await shadows.get(thing, AGENT_SHADOW);
  if (!of) return agent?.state?.reported?.online === false;
  const { device, kind } = of;
  const head = await shadows.get(thing, headName(kind, device));
  if (head ?? member(agent?.state?.reported?.devices, device)) {
    const { status, reason } = freshnessOf({ head, agent, device }, now);
    return status !== "live" && reason !== "DEVICE_UNLISTED";
  }
  const classic = await shadows.get(thing);
  return holdsModels(classic?.state?.reported) && freshnessOf({ head: classic }, now).status !== "live";
}

/** Checks the first few. The rest are believed if most of those were right, and are otherwise in neither list. */
export async function confirm<Each extends Subject>(
  due: Each[],
  check: (subject: Subject) => Promise<boolean>,
): Promise<{ silent: Each[]; mistaken: Each[] }> {
  const checked = due.slice(0, MOST_CHECKED);
  const answers = await inParallel(checked, 8, check);
  const silent = checked.filter((_, at) => answers[at]);
  const mistaken = checked.filter((_, at) => !answers[at]);
  return {
    silent: silent.length > mistaken.length ? [...silent, ...due.slice(MOST_CHECKED)] : silent,
    mistaken,
  };
}
