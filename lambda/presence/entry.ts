import { events } from "../runtime/events.js";
import { records, report, table } from "../runtime/runtime.js";
import { summariser } from "../runtime/summariser.js";
import { presence } from "./presence.js";

export const handler = presence({ events, records, table, summariser, report });
