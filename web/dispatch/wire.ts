/** Importing these would bring the model catalogue into the page. Their types hold them to the protocol's. */
import type * as schedule from "../../protocol/dispatch/schedule.js";

export const DISPATCH_KEY: typeof schedule.DISPATCH_KEY = "dispatch";
export const MAX_SLOT_SECONDS: typeof schedule.MAX_SLOT_SECONDS = 86_400;
