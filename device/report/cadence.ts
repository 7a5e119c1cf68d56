import { following } from "../cloud/timeline.js";
import type { Reading } from "../spool/entries.js";
import { isNews } from "./news.js";

/** Absorbs rounding in sums of fractional periods. */
const SLACK_MS = 1;

export interface CadenceOptions<Head> {
  reportSeconds: number;
  heartbeatSeconds: number;
  deadbands?: { apply: (reported: Head, fresh: Head) => Head };
}

export interface Offer<Head> {
  /** When it was due (monotonic). */
  at: number;
  /** A change of state or alarm, which does not wait for `reportSeconds`. */
  urgent?: boolean;
  /** Called only if a report may be due. */
  reading: () => Head;
  provisional?: object;
}

/** Decides which readings of a head are reported. */
export class Cadence<Head extends Reading> {
  private last?: { reading: Head; at: number; exactAt: number };

  constructor(private readonly options: CadenceOptions<Head>) {}

  /** The reading to report, if one is due. A `forced` one always is. */
  due({ at, urgent, reading }: Offer<Head>, forced: boolean): Head | undefined {
    const { reportSeconds, heartbeatSeconds, deadbands } = this.options;
    const { last } = this;
    const passed = (seconds: number, since = -Infinity): boolean => at - since >= seconds * 1000 - SLACK_MS;
    const regardless = forced || urgent || passed(heartbeatSeconds, last?.at);
    if (!regardless && !passed(reportSeconds, last?.at)) return undefined;

    const exact = !last || urgent || passed(heartbeatSeconds, last.exactAt);
    const fresh = exact || !deadbands ? reading() : deadbands.apply(last.reading, reading());
    if (last && !regardless && !isNews(last.reading, fresh)) return undefined;
    fresh.ts = following(last?.reading.ts, fresh.ts);
    this.last = { reading: fresh, at, exactAt: exact ? at : last.exactAt };
    return fresh;
  }
}
