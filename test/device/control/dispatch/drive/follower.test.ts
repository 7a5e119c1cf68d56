import { expect, test } from "vitest";
import { Follower } from "../../../../../device/control/dispatch/drive/follower.js";

/** One poll a second, from the first second on. */
function follow(watts, before, polls) {
  const follower = new Follower(watts, 0, before, 5000);
  return { follower, verdicts: polls.map((W, at) => follower.see((at + 1) * 1000, W)) };
}
const steady = (W, polls) => Array(polls).fill(W);

test("it is astray from 30 s after it last followed, until it follows again", () => {
  const { verdicts } = follow(2000, 0, [1900, ...steady(500, 30), 2100]);
  expect([verdicts[0], ...verdicts.slice(-3)]).toEqual(["following", "pending", "astray", "following"]);
});

test("power that is not measured is not following", () =>
  expect(follow(2000, 0, steady(undefined, 30)).verdicts.at(-1)).toBe("astray"));

test.each([
  ["from rest", 0, [-500], 0],
  ["after it had turned", -1000, [-500, 2000, -500], 2],
  ["when a flow the wrong way grows", -1000, [-2000], 0],
  ["when a flow the wrong way stays for 10 s", -1000, steady(-1000, 12), 9],
  ["when it is first seen and stays", undefined, steady(-1000, 12), 10],
  ["never in a slow ramp", -3000, Array.from({ length: 200 }, (_, at) => -3000 + 25 * at), -1],
  ["never for standby draw", 0, steady(-60, 40), -1],
])("flow is opposite %s", (_, before, polls, first) => {
  const turned = polls.map((W) => -W);
  expect(follow(2000, before, polls).verdicts.indexOf("opposite")).toBe(first);
  expect(follow(-2000, before && -before, turned).verdicts.indexOf("opposite")).toBe(first);
});

test("a hold has no opposite", () =>
  expect(new Set(follow(0, 0, steady(-900, 30)).verdicts)).toEqual(new Set(["pending", "astray"])));

test("energy is signed like the power, and runs to the end", () =>
  expect(follow(-3600, 0, steady(-3600, 9)).follower.energy(10_000)).toEqual({
    askedWh: -10,
    deliveredWh: -9.5,
  }));

test.each([
  ["a gap", [3600, ...steady(undefined, 8), 3600]],
  ["an end that was not seen", [3600]],
  ["no poll at all", []],
])("no delivery is invented for %s", (_, polls) =>
  expect(follow(3600, 3600, polls).follower.energy(10_000)).toEqual({ askedWh: 10 }),
);
