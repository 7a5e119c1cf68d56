/** Model 704: a setpoint for the inverter's AC power, in which positive is discharge. */
import type { Rating, Ratings } from "../../limits/ratings.js";
import type { Method } from "./method.js";
import type { Registers } from "./registers.js";

const MODES = { WSetPct: 0, WSet: 1 };
/** In the order of their restoring. The timer guards the rest, so it comes last. */
const WRITTEN = ["WSetEna", "WSet", "WSetPct", "WSetMod", "WSetRvrtTms", "WSetEnaRvrt"];

const pointOf = (now: Registers): keyof typeof MODES => (now.has("WSet") ? "WSet" : "WSetPct");

/** What `WSetPct` is a percentage of. */
const fullScale = (ratings: Ratings): Rating | undefined => ratings.given(["702.WMax", "702.WMaxRtg"])[0];

const valueFor = (now: Registers, ratings: Ratings, watts: number): number =>
  pointOf(now) === "WSet" ? -watts : (-watts * 100) / Number(fullScale(ratings)?.value);

export const setpoint: Method = {
  model: 704,
  switch: "WSetEna",
  timer: "WSetRvrtTms",
  written: WRITTEN,
  related: ["WSetRvrt", "WSetPctRvrt"],

  lacks(now, ratings) {
    if (!now.has("WSetEna", pointOf(now))) return "WSetEna, or both WSet and WSetPct";
    // With both setpoints and no mode, there is no telling which counts.
    if (now.has("WSet", "WSetPct") && !now.has("WSetMod")) return "WSetMod";
    return now.has("WSet") || fullScale(ratings)
      ? undefined
      : "WSet, and a 702.WMax for WSetPct to be a share of";
  },

  hasTimer: (now) => now.has("WSetRvrtTms", "WSetEnaRvrt"),

  reach(now, ratings) {
    const full = fullScale(ratings);
    return pointOf(now) === "WSetPct" && full
      ? { name: full.name, value: (full.value * Math.min(100, now.most("WSetPct"))) / 100 }
      : { name: "704.WSet", value: now.most("WSet") };
  },

  taken: (now) => (now.get("WSetEna") === 0 ? undefined : "704.WSetEna is on"),

  found: (now) => ({ ...now.settings(WRITTEN), WSetEna: 0 }),

  holds: (now, ratings, watts) =>
    now.holds("WSetEna", 1) &&
    now.holds("WSetMod", MODES[pointOf(now)]) &&
    now.holds(pointOf(now), valueFor(now, ratings, watts)),

  drive(now, ratings, watts, seconds) {
    const point = pointOf(now);
    // A change of mode would put in force whatever the other setpoint holds.
    if (!now.holds("WSetMod", MODES[point])) now.set("WSetEna", 0);
    if (seconds > 0) now.set("WSetEnaRvrt", 0);
    now.set("WSetRvrtTms", seconds);
    now.set("WSetMod", MODES[point]);
    now.set(point, valueFor(now, ratings, watts));
    now.set("WSetEna", 1);
  },

  fed: pointOf,

  restore(now, found) {
    for (const name of WRITTEN) now.set(name, found[name]);
  },
};
