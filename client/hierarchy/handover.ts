/** What must not pass from a thing's owner to the next: waiting commands, a dispatch, settings and history. */
import { codeOf } from "../../common/error.js";
import type { Shadows } from "../aws/shadows.js";
import { withdrawAll } from "../devices/waiting.js";
import type { Records } from "../store/records.js";
import { type Claim, keys, type Tenure } from "./keys.js";

export const HISTORY_CHOICES = ["keep", "hide"] as const;
export type HistoryChoice = (typeof HISTORY_CHOICES)[number];

export interface Stores {
  records: Records;
  shadows: Shadows;
}

const tenureOf = ({ wallet, since }: Claim): Tenure => ({ wallet: wallet.id, since });

export async function recordTenure(records: Records, thing: string, claim: Claim): Promise<void> {
  await records.change(keys.tenure(thing), () => tenureOf(claim));
}

/** Can be repeated. */
export async function clearOut({ records, shadows }: Stores, thing: string): Promise<void> {
  await withdrawAll(shadows, thing);
  await records.deleteAll(keys.settings(thing));
}

/** Readies a thing for a site, and gives the claim to store in place of the one `held`. */
export async function handOver(
  stores: Stores,
  thing: string,
  { held, to, history }: { held?: Claim; to: Claim; history?: HistoryChoice },
): Promise<Claim> {
  const last = held ? tenureOf(held) : await stores.records.get(keys.tenure(thing));
  if (held?.site.id !== to.site.id || held.leaving) {
    // Version 0.1.0 left commands behind, and no trace of who had the thing. Nor did it need rights to shadows.
    await clearOut(stores, thing).catch((error: unknown) => {
      if (last || codeOf(error) !== "AWS_DENIED") throw error;
    });
  }
  if (history === "keep") return to;
  const changesHands = last && last.wallet !== to.wallet.id;
  return { ...to, since: changesHands || history === "hide" ? stores.shadows.clock.now() : last?.since };
}
