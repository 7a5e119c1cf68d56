import { presence } from "../presence.js";
import { events } from "../runtime-events.js";
import { report } from "../runtime.js";

export const handler = presence({ events, report });
