import { expect, test } from "vitest";
import { createDevice } from "../../local/simulator/index.js";
import { namedValues } from "../../shadow-sunspec/index.js";
import { nameOf, stringsOf } from "../../web/cells/pack.js";
import { survey, TEMPERATURE, VOLTAGE } from "../../web/cells/survey.js";
import { amps, percent, power } from "../../web/format.js";
import { breaksIn, columnsOf, linesFor } from "../../web/history/series.js";

const spaced = (text) => text.replace("\u00a0", " ");

test.each([
  [0, "0 W"],
  [999, "999 W"],
  [999.6, "1.00 kW"],
  [-9996, "−10.0 kW"],
  [999_700, "1.00 MW"],
  [undefined, "unknown"],
  [null, "unknown"],
])("%s watts are %s", (watts, text) => expect(spaced(power(watts))).toBe(text));

test("0 is a value, and has no sign", () => {
  expect([percent(0), percent(null), amps(-0.04)].map(spaced)).toEqual(["0 %", "unknown", "0.0 A"]);
});

const outliersOf = (device, quantity) =>
  survey(stringsOf(namedValues(device.document()).models), quantity).outliers.map(nameOf);

test.each(["evault", "rack", "long-module", "container"])(
  "only a weak cell stands out in the %s",
  (preset) => {
    const device = createDevice(preset);
    const weak = preset === "container" ? ["String 6, module 10, cell 14"] : [];
    for (const seconds of [0, 120]) {
      device.advance(seconds);
      expect([outliersOf(device, VOLTAGE), outliersOf(device, TEMPERATURE)]).toEqual([weak, weak]);
    }
  },
);

test("a dead cell stands out, and one that is not measured does not", () => {
  const device = createDevice("evault");
  device.set("805.CellV[2]", 0);
  device.set("805.CellV[5]", 0xffff);
  expect(outliersOf(device, VOLTAGE)).toEqual(["String 1, module 1, cell 3"]);
});

test("a line breaks at a gap, at a lost device and at a missing value", () => {
  const readings = [
    [1, 10],
    [2, 0],
    [900, 30],
    [901, undefined],
    [902, 50],
    [960, 60],
  ].map(([seconds, W]) => ({
    meter: { timestamp: seconds * 1000, W },
  }));
  const events = [500, 903_000, 990_000].map((timestamp) => ({ change: "lost", timestamp }));
  const [, watts] = columnsOf(readings, breaksIn([{ from: 2000, to: 900_000 }], events), linesFor(["meter"]));
  expect(watts).toEqual([10, 0, null, 30, null, 50, null, 60]);
});
