import { expect, test } from "vitest";
import { blocksFrom, high, INPUT, profiled, text, zeros } from "./rig.js";

const profileWith = (serial, top = "") => `${top}
sunspec: false
models:
  - { id: 1, points: { Md: { at: 20, type: text, size: 8 }, SN: ${serial} } }
  - { id: 802, points: { W: { at: 5, type: s16, function: 4 }, V: { at: 9, function: 4 } } }`;
const TEXT = "{ at: 0, type: text, size: 4 }";

async function saved(profile, registers, keepSerials = false) {
  const source = blocksFrom({ 0: zeros(28), [INPUT + 5]: [1, 2, 3, 4, 5] }, registers);
  const { reader } = await profiled(source, { profile });
  return (await reader.readDump({ keepSerials })).blocks;
}

test("a dump holds whole reads of both tables, and no text but what a point shows", async () => {
  const registers = { 0: text("AB123456", 4), 8: text("password", 4), 14: 77, 20: text("Box AB123456", 8) };
  const blanked = { 0: text("00000000", 4), 8: text("00000000", 4), 14: 77, 20: text("Box 00000000", 8) };
  const blocksOf = (layer) => [
    {
      address: 0,
      registers: Object.entries(layer).reduce(
        (all, [at, words]) => all.toSpliced(at, [words].flat().length, ...[words].flat()),
        zeros(28),
      ),
    },
    { address: INPUT + 5, registers: [1, 2, 3, 4, 5] },
  ];
  expect(await saved(profileWith(TEXT), registers)).toEqual(blocksOf(blanked));
  expect(await saved(profileWith(TEXT), registers, true)).toEqual(blocksOf(registers));
});

test.each([
  [
    "what a pattern needs",
    TEXT,
    "{ at: 0, type: text, size: 4, like: [XY, A??2] }",
    text("AB123456", 4),
    text("A0020000", 4),
  ],
  ["nothing of a number", "{ at: 0, type: u32 }", "{ at: 9 }", high(3_009_876_543), [0, 0]],
  [
    "a number from being 0",
    "{ at: 0, type: u32 }",
    "{ at: 0, type: u32, not: [0] }",
    high(3_009_876_543),
    [0, 1],
  ],
])("blanking keeps %s", async (_, serial, condition, registers, expected) => {
  const [block] = await saved(profileWith(serial, `identify: [${condition}]`), { 0: registers });
  expect(block.registers.slice(0, expected.length)).toEqual(expected);
});
