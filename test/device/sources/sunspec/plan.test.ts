import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { planReads } from "../../../../device/sources/sunspec/read/plan.js";

const model = { id: 1, address: 0, length: 0 };

/** Points laid end to end, with gaps. Some are scaled by a one-register point. */
const needsOf = (maxLength) =>
  fc
    .array(fc.record({ gap: fc.nat(3), size: fc.constantFrom(1, 1, 2, 4), sf: fc.option(fc.nat()) }), {
      minLength: 1,
      maxLength,
      size: "max",
    })
    .map((points) => {
      let end = 0;
      const needs = points.map(({ gap, size }) => ({
        model,
        name: "",
        start: end + gap,
        end: (end += gap + size),
      }));
      const factors = needs.filter((_, at) => points[at].size === 1 && points[at].sf === null);
      points.forEach(({ sf }, at) => sf !== null && (needs[at].factor = factors[sf % factors.length]));
      return needs;
    });

const holds = (read, span) => read.start <= span.start && span.end <= read.end;
const pairOf = ({ start, end, factor = { start, end } }) => ({
  start: Math.min(start, factor.start),
  end: Math.max(end, factor.end),
});

/** By exhaustive search. */
function fewest(spans, maxRead) {
  if (spans.length === 0) return 0;
  const windows = spans
    .map(({ start }) => ({ start, end: start + maxRead }))
    .filter((read) => holds(read, spans[0]));
  return (
    1 +
    Math.min(
      ...windows.map((read) =>
        fewest(
          spans.filter((span) => !holds(read, span)),
          maxRead,
        ),
      ),
    )
  );
}

describe("planReads", () => {
  it("reads each value with its factor, or between two sightings of it, within the limits", () => {
    fc.assert(
      fc.property(
        needsOf(60),
        fc.integer({ min: 4, max: 40 }),
        fc.array(fc.nat(), { maxLength: 2 }),
        (needs, maxRead, picks) => {
          const walls = picks.map((pick) => needs[pick % needs.length].start).sort((a, b) => a - b);
          const isAllowed = ({ start, end }) =>
            end - start <= maxRead && !walls.some((wall) => start < wall && wall < end);
          const reads = planReads(needs, { maxRead, walls });
          for (const read of reads) {
            expect(isAllowed(read)).toBe(true);
            expect([...read.needs, ...read.factors].every((need) => holds(read, need))).toBe(true);
            expect(
              needs.some(({ start }) => start === read.start) && needs.some(({ end }) => end === read.end),
            ).toBe(true);
          }
          for (const need of needs) {
            const at = reads.findIndex((read) => read.needs.includes(need) || read.factors.includes(need));
            expect(at).not.toBe(-1);
            if (!need.factor) continue;
            const sights = reads.map((read) => read.factors.includes(need.factor));
            if (isAllowed(pairOf(need))) expect(sights[at]).toBe(true);
            else
              expect([sights.slice(0, at).includes(true), sights.slice(at + 1).includes(true)]).toEqual([
                true,
                true,
              ]);
          }
        },
      ),
    );
  });

  it("takes no more reads than the best possible plan", () => {
    fc.assert(
      fc.property(needsOf(12), fc.integer({ min: 6, max: 24 }), (needs, maxRead) => {
        const spans = needs.map(pairOf);
        fc.pre(spans.every(({ start, end }) => end - start <= maxRead));
        expect(planReads(needs, { maxRead, walls: [] })).toHaveLength(fewest(spans, maxRead));
      }),
      { numRuns: 300 },
    );
  });
});
