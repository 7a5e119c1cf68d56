import { expect, test } from "vitest";
import { jsonBytes } from "../../../common/json.js";
import { desiredOf } from "../../../device/control/desired.js";
import { crowdedOut, shareRoom } from "../../../device/control/room.js";
import { HEAD_MODELS_BYTES, SHADOW_LIMIT_BYTES } from "../../../shadow-sunspec/shadows/packing.js";

const FULL = { models: "m".repeat(HEAD_MODELS_BYTES), derived: "d".repeat(600) };
const command = (at, name = "StrSetCon", value = 1) => ({
  key: `2_${at}_${name}`,
  path: { key: "2", repeat: String(at), name },
  value,
  givenAt: at,
  terms: { id: "abcdefgh", value, by: "b".repeat(64), map: "0123456789ab" },
});
const many = (count) => Array.from({ length: count }, (_, at) => command(at));

test("in a full head the newest commands give way, and never to the cost of a stop", () => {
  const open = [...many(10), command(10, "StrSetCon", 2)];
  const out = crowdedOut(open, FULL).map(([one]) => one);
  expect(out).toEqual(open.slice(5, 10));
  expect(jsonBytes(desiredOf(open.filter((one) => !out.includes(one))))).toBeLessThanOrEqual(1024);
  expect(crowdedOut(open, {})).toEqual([]);
});

test("a full head shows each outcome in the update that clears its command, and stays within 8 KB", () => {
  let ended = many(14);
  let known = { reported: FULL, desired: desiredOf(ended) };
  let updates = 0;
  for (; ended.length > 0 && updates < 14; updates++) {
    const outcomes = ended.map(({ key }) => [key, { outcome: "refused", reason: "r".repeat(200) }]);
    const { commands, desired } = shareRoom({ open: [], ended, outcomes }, FULL, known);
    ended = ended.filter(({ key }) => !(key in commands));
    expect(desired).toEqual(desiredOf(ended));
    known = { reported: { ...FULL, commands }, desired };
    expect(jsonBytes({ state: known })).toBeLessThanOrEqual(SHADOW_LIMIT_BYTES);
  }
  expect(ended).toEqual([]);
  expect(updates).toBeGreaterThan(1);
});
