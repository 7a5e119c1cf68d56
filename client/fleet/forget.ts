import { headName } from "../../protocol/head-name.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Records } from "../store/records.js";
import { rowsOf } from "./read.js";
import { fleetKeys } from "./rows.js";

/**
 * Takes a thing, or one device, out of the list, and says whether it was there. A rule does so for each shadow that
 * is deleted, but a row whose deletion it missed would stay for good. Call it first, so that the rule's marks remain.
 */
export async function forgetRows(records: Records, thing: string, only?: string): Promise<boolean> {
  const { agent, heads, standing } = await rowsOf(records, thing);
  const goes = ({ device }: { device: string }): boolean => only === undefined || device === only;
  const shadows = heads
    .filter(goes)
    .map(({ classic, kind, device }) => (classic ? "" : headName(kind, device)));
  if (agent && only === undefined) shadows.push(AGENT_SHADOW);
  for (const name of shadows) await records.delete(fleetKeys.shadow(thing, name));
  for (const { device } of standing.filter(goes)) await records.delete(fleetKeys.standing(thing, device));
  return shadows.length > 0;
}
