import type { ClassicOptions } from "../../client/classic.js";
import { ingest } from "../ingest.js";
import { publish, report, table } from "../runtime.js";

const { CLASSIC_SHADOWS } = process.env;
const classic = CLASSIC_SHADOWS ? (JSON.parse(CLASSIC_SHADOWS) as ClassicOptions) : undefined;

export const handler = ingest({ table, publish, report, now: Date.now, classic });
