import { existsSync, readFileSync } from "node:fs";
import { replaceFile } from "../../common/node/replace-file.js";
import { type Bounds, trueTime } from "../cloud/timeline.js";
import type { Entry } from "./entries.js";
import { HEADER, readLines, toLine } from "./lines.js";

interface Totals {
  chargeWh: number;
  dischargeWh: number;
}

export interface Correction {
  /** It concerns no later entry. */
  lastId: number;
  clock?: { boot: string; bounds: Bounds };
  /** To add to provisional totals, and to all from `firstId` on. */
  totals?: Totals & { firstId: number };
}

function withTrueTime(entry: Entry, { clock }: Correction): Entry {
  const { unverified, reading, event, ...rest } = entry;
  if (!clock || unverified?.boot !== clock.boot) return entry;
  const correct = (ts: number): number => trueTime(ts, unverified.monotonic, clock.bounds);
  return {
    ...rest,
    reading: reading && { ...reading, ts: correct(reading.ts) },
    event: event && { ...event, timestamp: correct(event.timestamp) },
  };
}

function withTotals(entry: Entry, { totals }: Correction): Entry {
  const { provisional, reading, ...rest } = entry;
  if (!totals || !reading) return entry;
  const counted: Partial<Totals> | undefined =
    provisional ?? (entry.id >= totals.firstId ? reading.derived : undefined);
  if (counted?.chargeWh === undefined) return entry;
  const chargeWh = counted.chargeWh + totals.chargeWh;
  const dischargeWh = (counted.dischargeWh ?? 0) + totals.dischargeWh;
  return { ...rest, reading: { ...reading, derived: { ...reading.derived, chargeWh, dischargeWh } } };
}

/** What was learned after entries were spooled. It is stored once, and applied to each entry as that is read. */
export class Corrections {
  private list: Correction[] = [];

  constructor(readonly path: string) {}

  get lastId(): number {
    return this.list.at(-1)?.lastId ?? 0;
  }

  read(): { damaged: number } {
    const content = existsSync(this.path) ? readFileSync(this.path, "utf8") : "";
    const { checked, unchecked, damaged } = readLines(content, this.path);
    this.list = JSON.parse(checked[0] ?? "[]") as Correction[];
    return { damaged: damaged + unchecked.length };
  }

  /** Also forgets those that concern only entries before `neededFrom`. It holds for this run even if the disk fails. */
  add(correction: Correction, neededFrom: number): void {
    this.list = [...this.list.filter(({ lastId }) => lastId >= neededFrom), correction];
    // Twice, since the whole spool may hang on it.
    replaceFile(this.path, HEADER + toLine(JSON.stringify(this.list)).repeat(2));
  }

  apply(entry: Entry): Entry {
    return this.list
      .filter(({ lastId }) => entry.id <= lastId)
      .reduce((corrected, correction) => withTotals(withTrueTime(corrected, correction), correction), entry);
  }
}
