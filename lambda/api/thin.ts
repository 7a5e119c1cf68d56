import { jsonBytes } from "../../common/json.js";
import type { Gap } from "../../protocol/api.js";
import type { DerData } from "../../telemetry/index.js";
import { timeOf } from "../../telemetry/sourceful/time.js";

/** Lambda's answer may be 6 MB, with each quote in it escaped. */
const MAX_BYTES = 4_000_000;
/** What one request reads, however few it keeps. */
const MAX_READ = 50_000;

interface Thinning {
  stepMs: number;
  gapMs: number;
  limit: number;
}

interface Thinned {
  readings: DerData[];
  gaps: Gap[];
  /** The time of the first reading of the next page. */
  next?: number;
}

/** One page of readings: the last of each step, as it was stored. Nothing is averaged, and an empty step gives none. */
export async function thin(
  stored: AsyncIterable<DerData>,
  { stepMs, gapMs, limit }: Thinning,
): Promise<Thinned> {
  const readings: DerData[] = [];
  const gaps: Gap[] = [];
  let last: DerData | undefined;
  let [bytes, read] = [0, 0];
  for await (const reading of stored) {
    if (last) {
      const [from, to] = [timeOf(last), timeOf(reading)];
      const enough = ++read >= MAX_READ;
      if (to - from > gapMs) gaps.push({ from, to });
      if (enough || Math.floor(from / stepMs) !== Math.floor(to / stepMs)) {
        readings.push(last);
        bytes += jsonBytes(last);
        if (enough || readings.length >= limit || bytes + 50 * gaps.length > MAX_BYTES)
          return { readings, gaps, next: to };
      }
    }
    last = reading;
  }
  if (last) readings.push(last);
  return { readings, gaps };
}
