import * as z from "zod";
import { THING_NAME } from "../../protocol/names.js";

const anything = z.unknown().optional();

/** What the rules in lib/features/ingest.ts select. A failure queued by an earlier release has fewer keys. */
export const updateSchema = z.object({
  thing: z.string().regex(THING_NAME),
  /** A classic shadow has no name. */
  shadow: z.string().optional(),
  receivedAt: z.int(),
  reported: anything,
  /** `delete` once the shadow has gone. */
  operation: anything,
  previousReported: anything,
  /** The metadata of a classic shadow, which has no `ts`. */
  previousWritten: anything,
  previousTs: anything,
  wasReachable: anything,
  version: anything,
  desired: anything,
  previousDesired: anything,
  /** The metadata of `desired`. */
  dates: anything,
  previousDates: anything,
  previousOutcomes: anything,
  replayed: z.boolean().optional(),
  /** From the API, after a user's choice of vehicle. */
  revised: z.boolean().optional(),
});

export type Update = z.infer<typeof updateSchema>;
