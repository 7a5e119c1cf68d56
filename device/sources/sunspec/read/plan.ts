/** Covers the registers that are needed with the fewest reads. Pure. */
import type { Header } from "../scan/chain.js";

/** Addresses from `start` up to, but not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** A point or a header. No read starts or ends inside one, unless it is longer than a read. */
export interface Need extends Span {
  model: Header;
  name: string;
  /** Its scale factor, which goes in the same read wherever both fit. */
  factor?: Need;
  /** What it must hold, if the map is still the one that was scanned. */
  expected?: number[];
}

export interface PlannedRead<Wanted extends Span = Need> extends Span {
  needs: Wanted[];
  /** Scale factors to take from this read. Every read that has one must agree on it. */
  factors: Need[];
}

export interface Limits {
  maxRead: number;
  /** Addresses, in order, at which a read may start or end but which it may not pass. */
  walls: number[];
}

/** The furthest end of a read from `start`. */
export const reach = (start: number, { maxRead, walls }: Limits): number =>
  Math.min(start + maxRead, walls.find((wall) => wall > start) ?? Infinity);

const holds = (outer: Span, inner: Span): boolean => outer.start <= inner.start && inner.end <= outer.end;
const fits = ({ start, end }: Span, limits: Limits): boolean => end <= reach(start, limits);

export const hull = (spans: Span[]): Span =>
  spans.reduce((a, b) => ({ start: Math.min(a.start, b.start), end: Math.max(a.end, b.end) }), {
    start: Infinity,
    end: -Infinity,
  });

function joined<Wanted extends Span>(reads: PlannedRead<Wanted>[]): PlannedRead<Wanted> {
  const factors = [...new Set(reads.flatMap((read) => read.factors))];
  return { ...hull(reads), needs: reads.flatMap((read) => read.needs), factors };
}

/** Starts each read at the first span still uncovered and takes all that fit, which is optimal for intervals. */
function cover<Wanted extends Span>(spans: PlannedRead<Wanted>[], limits: Limits): PlannedRead<Wanted>[] {
  const sorted = spans.toSorted((a, b) => a.start - b.start);
  const taken = new Set<PlannedRead<Wanted>>();
  const reads: PlannedRead<Wanted>[] = [];
  sorted.forEach((first, from) => {
    if (taken.has(first)) return;
    const end = reach(first.start, limits);
    const together: PlannedRead<Wanted>[] = [];
    for (let at = from, span = sorted[at]; span && span.start < end; span = sorted[++at]) {
      if (taken.has(span) || span.end > end) continue;
      taken.add(span);
      together.push(span);
    }
    reads.push(joined(together));
  });
  return reads;
}

function cutToFit<Wanted extends Span>(need: Wanted, limits: Limits): Wanted[] {
  const end = reach(need.start, limits);
  return need.end <= end ? [need] : [{ ...need, end }, ...cutToFit({ ...need, start: end }, limits)];
}

/** For registers that have no scale factors. */
export const planSpans = (spans: Span[], limits: Limits): PlannedRead<Span>[] =>
  cover(
    spans.flatMap((span) => cutToFit(span, limits)).map((span) => ({ ...span, needs: [span], factors: [] })),
    limits,
  );

function groupBy<Key, Item>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

const factorRead = (factor: Need): PlannedRead => ({ ...hull([factor]), needs: [], factors: [factor] });

/** Values too far from their scale factors are read between two sightings of them. */
function bracket(reads: PlannedRead[], distant: Need[], limits: Limits): void {
  const values = new Set(distant);
  const factors = [...new Set(distant.flatMap(({ factor }) => factor ?? []))];
  const hasValues = (read: PlannedRead): boolean => read.needs.some((need) => values.has(need));
  const sight = (candidates: PlannedRead[]): PlannedRead[] => {
    const unseen = factors.filter((factor) => {
      const read = candidates.find((candidate) => holds(candidate, factor));
      if (read && !read.factors.includes(factor)) read.factors.push(factor);
      return !read;
    });
    return cover(unseen.map(factorRead), limits);
  };

  // Where two earlier reads hold the factors anyway, postponing the second saves a request.
  const [, spare] = reads
    .slice(0, reads.findIndex(hasValues))
    .filter((read) => factors.every((factor) => holds(read, factor)));
  if (spare?.needs.every(({ model }) => model === distant[0]?.model)) {
    reads.splice(reads.indexOf(spare), 1);
    reads.splice(reads.findLastIndex(hasValues) + 1, 0, spare);
  }
  const [first, last] = [reads.findIndex(hasValues), reads.findLastIndex(hasValues)];
  reads.splice(last + 1, 0, ...sight(reads.slice(last)));
  reads.splice(first, 0, ...sight(reads.slice(0, first + 1)));
}

export function planReads(needs: Need[], limits: Limits): PlannedRead[] {
  const factors = new Set(needs.flatMap(({ factor }) => factor ?? []));
  const spans: PlannedRead[] = [];
  const distant: Need[] = [];
  for (const need of needs.filter((need) => !factors.has(need)).flatMap((need) => cutToFit(need, limits))) {
    const near = need.factor && fits(hull([need, need.factor]), limits) ? [need.factor] : [];
    if (need.factor && near.length === 0) distant.push(need);
    spans.push({ ...hull([need, ...near]), needs: [need], factors: near });
  }
  const sighted = new Set(spans.flatMap((span) => span.factors));
  for (const factor of factors) if (!sighted.has(factor)) spans.push(factorRead(factor));

  // A factor that is read only once cannot disagree with itself, so that is better where it costs no request.
  const byFactor = [...groupBy(spans, (span) => span.factors[0] ?? span).values()];
  const clusters = byFactor.flatMap((group) => (fits(hull(group), limits) ? [joined(group)] : group));
  const [clustered, fewest] = [cover(clusters, limits), cover(spans, limits)];
  const reads = clustered.length === fewest.length ? clustered : fewest;
  for (const values of groupBy(distant, ({ model }) => model).values()) bracket(reads, values, limits);
  return reads;
}
