import { expect, test } from "vitest";
import { askedSpans } from "../../web/dispatch/asked.js";
import { withAsked } from "../../web/history/series.js";

const event = (name) => (value, from, until) => ({ name, value, dispatch: { id: "a", from, until } });
const [start, end] = [event("DISPATCH_START"), event("DISPATCH_END")];

test("a slot is asked until its real end, or else until the next one or now, and one that never began is not", () => {
  const events = [start(-5, 70, 900), start(9, 50, 900), end(7), end(0, 10, 20), start(0, 10, 40)];
  for (const ordered of [events, events.toReversed(), [...events, ...events]])
    expect(askedSpans(ordered, undefined, 100)).toEqual([
      { from: 10, until: 20, W: 0 },
      { from: 50, until: 70, W: 9 },
      { from: 70, until: 100, W: -5 },
    ]);
});

test("the status gives a slot whose start is out of sight, but does not outlast its end", () => {
  const status = { id: "a", slot: { from: 5, until: 900, W: 3 } };
  expect(askedSpans([], status, 100)).toEqual([{ from: 5, until: 100, W: 3 }]);
  expect(askedSpans([end(3, 6, 20)], status, 100)).toEqual([{ from: 6, until: 20, W: 3 }]);
});

test("a slot between two readings shows, and neither breaks their line nor draws it into a gap", () => {
  const measured = [
    [10, 20, 30, 40],
    [1, 2, null, 4],
  ];
  const asked = [
    { from: 12_000, until: 14_000, W: 0 },
    { from: 25_000, until: 35_000, W: -7 },
  ];
  expect(withAsked(measured, asked)).toEqual([
    [10, 12, 13.999, 14, 20, 25, 30, 34.999, 35, 40],
    [1, undefined, undefined, undefined, 2, null, null, null, null, 4],
    [null, 0, 0, null, null, -7, -7, -7, null, null],
  ]);
});
