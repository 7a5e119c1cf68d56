/** Finds out why a device refused a read. It says "illegal address" whatever the reason, so this takes trials. */
import type { Probe } from "../probe.js";
import { endOf, HEADER_SIZE } from "../scan/chain.js";
import type { Lesson } from "./lessons.js";
import type { Need, PlannedRead, Span } from "./plan.js";

type Accepts = (span: Span) => Promise<boolean>;

/** The most pad registers that a model ends in. */
export const MAX_PADDING = 4;

/** A point that is refused alone is either longer than the device's limit, or not there. */
async function diagnosePoint<Point extends Span>(need: Point, accepts: Accepts): Promise<Lesson<Point>> {
  for (let size = (need.end - need.start) >> 1; size >= HEADER_SIZE; size >>= 1) {
    let start = need.start;
    while (start < need.end && (await accepts({ start, end: Math.min(start + size, need.end) })))
      start += size;
    if (start >= need.end) return { kind: "limit", maxRead: size };
  }
  return { kind: "unreadable", need };
}

/** `points` are in address order, and were refused together. */
export async function diagnoseSpan<Point extends Span & Partial<Need>>(
  points: Point[],
  accepts: Accepts,
): Promise<Lesson<Point> | undefined> {
  const start = points[0]?.start ?? 0;
  // Bisect for the first point whose inclusion gets the read refused.
  let [good, bad] = [-1, points.length - 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (await accepts({ start, end: points[middle]?.end ?? start })) good = middle;
    else bad = middle;
  }
  const [before, culprit] = [points[good], points[bad]];
  if (!culprit) return undefined;
  if (!(await accepts(culprit))) return diagnosePoint(culprit, accepts);
  if (!before) return undefined;

  const tooLong: Lesson<Point> = { kind: "limit", maxRead: culprit.end - start - 1 };
  if (await accepts({ start: before.start, end: culprit.end })) return tooLong;
  if (before.model && before.model === culprit.model && before.end === culprit.start)
    return { kind: "limit", maxRead: Math.max(HEADER_SIZE, culprit.end - before.start - 1) };
  const atBoundary =
    before.model && endOf(before.model) === culprit.start && culprit.start - before.end <= MAX_PADDING;
  // Otherwise the trouble is among registers that were only being passed over.
  return atBoundary ? { kind: "model by model" } : { kind: "wall", address: culprit.start };
}

/** Gives "moved" if the map is no longer as scanned, and nothing if the refusal has passed. */
export async function diagnose(read: PlannedRead, probe: Probe): Promise<Lesson | "moved" | undefined> {
  const accepts: Accepts = async ({ start, end }) => (await probe(start, end - start)) !== undefined;
  const points = [...read.needs, ...read.factors].sort((a, b) => a.start - b.start);
  const hasMoved = async (): Promise<boolean> => {
    for (const { address, id, length } of new Set(points.map(({ model }) => model))) {
      const header = await probe(address, HEADER_SIZE);
      if (header?.[0] !== id || header[1] !== length) return true;
    }
    return false;
  };

  if (await hasMoved()) return "moved";
  const lesson = await diagnoseSpan(points, accepts);
  // A device that refused everything for a moment must teach nothing.
  if (await hasMoved()) return "moved";
  return (await accepts(read)) ? undefined : lesson;
}
