/** Makes one report of a battery's stretches, whether they come from the table or from a trace. */
import { compact, round } from "../../common/numbers.js";
import { DAY_MS, dayOf } from "../../common/time.js";
import type {
  Capacity,
  Condition,
  Finding,
  HealthDay,
  HealthReport,
  Stretch,
  Use,
} from "../../protocol/health.js";
import { keyOf } from "./findings/book.js";

/** An agent that has lost its state needs days to find a cell again. Until then, the old finding stands. */
export const REFIND_DAYS = 7;
const RECENT_MS = 90 * DAY_MS;

const DECIMALS = {
  chargeWh: 1,
  dischargeWh: 1,
  chargeAh: 2,
  dischargeAh: 2,
  cycles: 3,
  deepDischarges: 0,
  coldChargeSeconds: 0,
  hotChargeSeconds: 0,
} as const;

const SHOWN = {
  chargeWh: "Energy is counted",
  chargeAh: "Charge is counted",
  cycles: "Cycles are counted",
  socSeconds: "The state of charge is known",
  celsiusSeconds: "The temperature is known",
} satisfies Partial<Record<keyof Use, string>>;

function addBands(all: (Record<string, number> | undefined)[]): Record<string, number> | undefined {
  let total: Record<string, number> | undefined;
  for (const [edge, seconds] of all.flatMap((bands) => Object.entries(bands ?? {})))
    (total ??= {})[edge] = round((total[edge] ?? 0) + seconds);
  return total;
}

/** The latest, but a recent one from full to empty comes before any that rests on the BMS's own scale. */
function bestCapacity(all: Capacity[]): Capacity | undefined {
  const latest = all.at(-1);
  const isRecent = ({ until }: Capacity): boolean => (latest?.until ?? 0) - until <= RECENT_MS;
  return all.findLast((one) => one.fromSoC === undefined && isRecent(one)) ?? latest;
}

function addUp(stretches: Stretch[]): Use & Condition {
  const total = (name: keyof typeof DECIMALS | "seconds"): number =>
    stretches.reduce((sum, stretch) => sum + (stretch[name] ?? 0), 0);
  const use: Use = { seconds: round(total("seconds")) };
  for (const name of Object.keys(DECIMALS) as (keyof typeof DECIMALS)[])
    if (stretches.some((stretch) => stretch[name] !== undefined))
      use[name] = round(total(name), DECIMALS[name]);
  return compact({
    ...use,
    socSeconds: addBands(stretches.map(({ socSeconds }) => socSeconds)),
    celsiusSeconds: addBands(stretches.map(({ celsiusSeconds }) => celsiusSeconds)),
    stateOfHealth: stretches.findLast(({ stateOfHealth }) => stateOfHealth !== undefined)?.stateOfHealth,
    capacity: bestCapacity(stretches.flatMap(({ capacity }) => capacity ?? [])),
  });
}

const gapIn = (spanMs: number, { seconds }: Use): number => Math.max(0, round(spanMs / 1000 - seconds));

function toDay(day: number, stretches: Stretch[], until: number): HealthDay {
  const use = addUp(stretches);
  const samples = ({ cells = [] }: Stretch): number => cells.reduce((sum, { samples }) => sum + samples, 0);
  return compact({
    date: new Date(day * DAY_MS).toISOString().slice(0, 10),
    ...use,
    gapSeconds: gapIn(Math.min(DAY_MS, until - day * DAY_MS), use),
    cells: stretches.toSorted((a, b) => samples(a) - samples(b)).at(-1)?.cells,
    simulated: stretches.some(({ simulated }) => simulated) || undefined,
  });
}

/** The last word on each finding. One that is found again, by another agent or under another name, keeps its age. */
function findingsOf(days: Stretch[][]): Finding[] {
  const open = new Map<string, { finding: Finding; stated: Finding; seenAt: number; day: number }>();
  const ended: Finding[] = [];
  days.forEach((stretches, day) => {
    for (const { findings, until } of stretches) {
      for (const stated of findings) {
        const key = keyOf(stated.kind, stated);
        const before = open.get(key);
        const wasRefound = before && (before.finding !== before.stated || stated.found > before.seenAt);
        const finding = wasRefound
          ? { ...stated, since: before.finding.since, found: before.finding.found }
          : stated;
        open.delete(key);
        if (finding.ended === undefined) open.set(key, { finding, stated, seenAt: until, day });
        else ended.push(finding);
      }
    }
    for (const [key, last] of open) {
      if (day - last.day < REFIND_DAYS) continue;
      ended.push({ ...last.finding, ended: last.seenAt });
      open.delete(key);
    }
  });
  const oldestFirst = (some: Finding[]): Finding[] => some.sort((a, b) => a.since - b.since);
  return [...oldestFirst([...open.values()].map(({ finding }) => finding)), ...oldestFirst(ended)];
}

/** A total must not pass for the whole if the battery showed what it needs for only a part of the time. */
function notesOn(stretches: Stretch[], days: HealthDay[], { seconds }: Use): string[] {
  const simulated = days.filter((day) => day.simulated).length;
  const partial = Object.entries(SHOWN).flatMap(([name, what]) => {
    const known = stretches.filter((stretch) => stretch[name as keyof Use] !== undefined);
    const percent = Math.floor((100 * addUp(known).seconds) / seconds);
    return known.length > 0 && percent < 99 ? `${what} for only ${percent} % of the time watched.` : [];
  });
  return [...(simulated > 0 ? [`${simulated} of these days are simulated.`] : []), ...partial];
}

/** The stretches must be one battery's, each given once. */
export function healthReport(stretches: Stretch[], notes: string[] = []): HealthReport {
  const sorted = stretches.toSorted((a, b) => a.from - b.from);
  const byDay = new Map<number, Stretch[]>();
  for (const stretch of sorted)
    byDay.set(dayOf(stretch.from), [...(byDay.get(dayOf(stretch.from)) ?? []), stretch]);
  const from = sorted[0]?.from;
  const until = sorted.reduce((latest, stretch) => Math.max(latest, stretch.until), 0);
  const use = addUp(sorted);
  const days = [...byDay].map(([day, own]) => toDay(day, own, until));
  return compact({
    battery: sorted.at(-1)?.battery,
    from,
    until: from === undefined ? undefined : until,
    totals: { ...use, days: days.length, gapSeconds: gapIn(until - (from ?? 0), use) },
    findings: findingsOf([...byDay.values()]),
    days,
    notes: [...notesOn(sorted, days, use), ...notes],
  });
}
