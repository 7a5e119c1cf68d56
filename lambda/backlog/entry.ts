import { archive } from "../runtime/archive.js";
import { events } from "../runtime/events.js";
import { publish, records, report, table } from "../runtime/runtime.js";
import { backlog } from "./backlog.js";

export const handler = backlog({ table, records, events, publish, archive, report, now: Date.now });
