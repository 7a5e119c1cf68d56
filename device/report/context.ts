import type { Cloud } from "../cloud/cloud.js";
import type { Backfill } from "../spool/backfill.js";

/** What every device of one agent shares. */
export interface Context extends Cloud {
  stateDir: string;
  spoolBytes: number;
  backfill: Backfill;
}
