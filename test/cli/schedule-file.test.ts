import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { readSchedule } from "../../cli/dispatch/schedule-file.js";
import { scratchFolder } from "../support/processes.js";

function read(content) {
  const path = join(scratchFolder(), "schedule");
  writeFileSync(path, content);
  return readSchedule(path);
}

const PLAIN = "at,for,watts\n2027-03-14T17:00+01:00,15m,-3000\n,900,2000\n";
const SLOTS = [
  { at: Date.UTC(2027, 2, 14, 16), seconds: 900, watts: -3000 },
  { seconds: 900, watts: 2000 },
];

it.each([
  PLAIN,
  Buffer.from(`\uFEFF${PLAIN.replaceAll("\n", "\r\n")}`, "utf16le"),
  "Sunday\n\nWatts; For; At; Note;\n−3 000 W;15 min;2027-03-14 16:00;peak;\n;;;;\n2000,0;0.25h",
  JSON.stringify({ slots: SLOTS }),
  JSON.stringify([{ ...SLOTS[0], at: "2027-03-14T16:00Z" }, SLOTS[1]]),
])("reads form %#", async (content) => {
  expect(await read(content)).toEqual(SLOTS);
});

it.each([
  ["for;watts\n15m;3.000", 'line 2 of the schedule has "3.000" as its power'],
  ["for,watts\n15m,3,000", "line 2 of the schedule has a value under no heading"],
  ["for,watts\n15m,3 kW", "as its power"],
  ["for,watts\n15m,", "as its power"],
  ["at,for,watts\n01/02/2027 17:00,15m,1", "Give an ISO time"],
  ["at,for,watts\n15m,15m,1", "Give an ISO time"],
  ["start,for,watts\n2027-03-14,15m,1", '"start" is unknown'],
  ["for,watts\n", "0 slots"],
  ["", "no header"],
  ["[{", "not valid JSON"],
  ["for,watts\n".padEnd(300_000, "1,1\n"), "over 256 KB"],
])("refuses form %#", async (content, problem) => {
  await expect(read(content)).rejects.toThrow(problem);
});
