import { isObject } from "../../common/json.js";
import { diff } from "../../shadow-sunspec/shadows/patch.js";

/** These change at every poll by design. They travel with other news, and with the heartbeat. */
const TICKING = /^(ts|readMs|Tms|\w*Hb)$/;

const hasNews = (patch: object): boolean =>
  Object.entries(patch).some(([key, change]) => (isObject(change) ? hasNews(change) : !TICKING.test(key)));

export const isNews = (before: object, after: object): boolean => hasNews(diff(before, after));
