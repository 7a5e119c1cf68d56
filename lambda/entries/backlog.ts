import { backlog } from "../backlog.js";
import { events } from "../runtime-events.js";
import { publish, report, table } from "../runtime.js";

export const handler = backlog({ table, events, publish, report });
