import type { ClassicOptions } from "../../client/aws/classic.js";
import { archive } from "../runtime/archive.js";
import { publish, records, report, table } from "../runtime/runtime.js";
import { ingest } from "./ingest.js";

const { CLASSIC_SHADOWS } = process.env;
const classic = CLASSIC_SHADOWS ? (JSON.parse(CLASSIC_SHADOWS) as ClassicOptions) : undefined;

export const handler = ingest({ table, records, publish, archive, report, now: Date.now, classic });
