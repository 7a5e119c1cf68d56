import * as z from "zod";
import type { ThingLatest } from "../../client/fleet/read.js";
import { SILENCE_CHECK_MINUTES } from "../../protocol/fleet/silence.js";
import type { Report } from "../shared/ports.js";
import { confirm } from "./confirm.js";
import { type Digest, digestOf } from "./digest.js";
import type { Ledger } from "./ledger.js";
import { dueIn, review, type Subject } from "./review.js";

const CHECK_MS = SILENCE_CHECK_MINUTES * 60_000;

/** What the schedule in lib/features/silence.ts sends. */
const inputSchema = z.object({ scheduledAt: z.iso.datetime().transform(Date.parse) });

interface Deps {
  ledger: Ledger;
  fleet: () => Promise<ThingLatest[]>;
  isSilent: (subject: Subject) => Promise<boolean>;
  send: (digest: Digest) => Promise<unknown>;
  report: Pick<Report, "warn">;
  graceMs: number;
  now: () => number;
}

/** One check. The grace runs by the schedule's own times, so a start that is a second late costs no whole round. */
export const silence =
  ({ ledger, fleet, isSilent, send, report, graceMs, now }: Deps) =>
  async (input: unknown): Promise<void> => {
    const at = inputSchema.parse(input).scheduledAt;
    // A later check is due, and this one would date what it sees too early.
    if (now() - at > CHECK_MS) return;
    await ledger.revise(at, async (before) => {
      const { spells, untold, back } = review(await fleet(), before, at);
      const { silent, mistaken } = await confirm(dueIn(untold, at, graceMs, CHECK_MS), isSilent);
      for (const { name } of mistaken) spells.delete(name);
      if (mistaken[0]) {
        const problem = `${mistaken.length} rows are silent where the shadows are not, so nobody is told of them`;
        const { thing, device } = mistaken[0];
        report.warn(`FLEET_BEHIND: ${problem}. Check the ingest and presence Lambdas.`, {
          thing,
          device: device?.device,
        });
      }
      // If SNS refuses, nothing is stored, and the next check finds the same.
      if (silent.length + back.length > 0) await send(digestOf(silent, back, at));
      for (const { name, spell } of silent) spells.set(name, { ...spell, told: true });
      return spells;
    });
  };
