import fc from "fast-check";
import { expect, test } from "vitest";
import { Flapping } from "../../telemetry/events/flapping.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const bit = (name, set) => ({
  kind: "alarm",
  name,
  change: set ? "raised" : "cleared",
  severity: "alarm",
  point: "802.Evt1",
});
const state = (name) => ({ kind: "state", name, change: "entered", severity: "info", point: "103.St" });
const changes = (events) => events.map(({ change }) => change);

/** Feeds one event for each period, and gives what is reported. */
const feed = (flapping, count, periodMs, eventAt) =>
  Array.from({ length: count }, (_, at) => flapping.filter([eventAt(at)], at * periodMs)).flat();

test("a day of changes at each poll is eight events, then flapping, then how it ended, across a restart", () => {
  const flapping = new Flapping();
  const reported = feed(flapping, 86_401, 1000, (at) => bit("A", at % 2 === 0));
  expect(changes(reported)).toEqual([...Array(4).fill(["raised", "cleared"]).flat(), "flapping"]);
  expect(reported.at(-1)).toMatchObject({ name: "A", severity: "alarm", point: "802.Evt1" });

  const restarted = new Flapping(JSON.parse(JSON.stringify(flapping.restless)));
  expect(restarted.filter([], DAY + 9 * MINUTE)).toEqual([]);
  expect(restarted.filter([], DAY + 10 * MINUTE)).toMatchObject([
    {
      change: "raised",
      timestamp: DAY + 10 * MINUTE,
      reason: "steady again, after 86393 unreported changes",
    },
  ]);
  expect(changes(restarted.filter([bit("A", false)], DAY + 11 * MINUTE))).toEqual(["cleared"]);
  restarted.filter([], 2 * DAY);
  expect(restarted.restless).toEqual({});
});

test("another bit of the word, another state and commands are never hidden", () => {
  const flapping = new Flapping();
  feed(flapping, 40, 1000, (at) => bit("A", at % 2));
  feed(flapping, 40, 1000, (at) => state(at % 2 ? "MPPT" : "THROTTLED"));
  const others = [bit("B", true), state("FAULT"), ...Array(20).fill({ kind: "command", name: "COMMAND" })];
  expect(flapping.filter(others, MINUTE)).toEqual(others);
  // The states that it has left are not announced as standing.
  expect(flapping.filter([], 20 * MINUTE)).toMatchObject([{ name: "A", change: "raised" }]);
});

test("whatever its rhythm, a bit makes at most 18 events an hour beyond the first, and the last one is true", () => {
  const gaps = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 590, max: 700 })), {
    minLength: 1,
    maxLength: 400,
    size: "max",
  });
  fc.assert(
    fc.property(gaps, (seconds) => {
      const flapping = new Flapping();
      let now = 0;
      const reported = seconds.flatMap((gap, at) =>
        flapping.filter([bit("A", at % 2 === 0)], (now += gap * 1000)),
      );
      reported.push(...flapping.filter([], now + 10 * MINUTE));
      expect(reported.length).toBeLessThanOrEqual(10 + (18 * now) / (60 * MINUTE));
      expect(reported.at(-1).change).toBe(seconds.length % 2 ? "raised" : "cleared");
    }),
  );
});
