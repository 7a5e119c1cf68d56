import { events } from "../runtime/events.js";
import { report } from "../runtime/runtime.js";
import { presence } from "./presence.js";

export const handler = presence({ events, report });
