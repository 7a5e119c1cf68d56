import { expect, test } from "vitest";
import { resolveSource } from "../../../../device/sources/modbus/source.js";
import { loadProfile } from "../../../../device/sources/profile/load.js";
import { profileFile } from "./rig.js";

const HEAD = "models:\n  - { id: 1, points: { Mn: { value: Acme } } }\n";
const point = (line) => `${HEAD}  - id: 802\n    points:\n      ${line}\n`;
const model = (line) => `${HEAD}  - ${line}\n`;

test.each([
  [point("Soc: { at: 1 }"), /:5: .*Soc is not a point here. Did you mean SoC\?/],
  [point("W: { at: 1, scal: 2 }"), /:5: .*scal is not a setting. Did you mean scale\?/],
  [point("V: { at: 1, scale: 0,01 }"), /:5: .*V has a number with a comma. Use a point/],
  [point("V: { at: 1 }\n\tSoC: { at: 2 }\n      SoH: { at: 3 }"), /^(?![^]*:\d+: [^]*:\d+: )[^]*:6: Tabs/],
  [point("W: { at: 70000 }"), /:5: .*at must be a whole number from 0 to 65535/],
  [point("W: { scale: 2 }"), /:5: .*needs exactly one of at, sum and value/],
  [point("W: { at: 1, type: text, size: 2 }"), /:5: .*is a number in SunSpec/],
  [point("W: { at: 1, size: 2 }"), /:5: .*size is for text/],
  [point("W: { type: s16, sum: [{ at: 1 }] }"), /:5: .*type belongs to a register/],
  [point("ChaSt: { at: 1 }"), /:5: .*Add enum/],
  [point("Evt1: { at: 1 }"), /:5: .*Add bits/],
  [point("ChaSt: { at: 1, enum: { 1: CHARGNG } }"), /:5: .*Did you mean CHARGING\?/],
  [point("Evt1: { at: 1, bits: { 32: GROUND_FAULT } }"), /:5: .*is no bit/],
  [point("Evt1: { at: 1, bits: { 0x10: GROUND_FAULT } }"), /:5: .*is no bit of a u16.*0 to 15/],
  [point("V: { at: 1, valid: [{ at: 2, bit: 16 }] }"), /:5: .*bit is no bit of a u16/],
  [point("A: { at: 1, scale: -0.01 }"), /:5: .*A flows both ways.*such as s16/],
  [point("V: { at: 1, type: s16, mask: 0xFF }"), /:5: .*mask is for u16 and u32/],
  [point("V: { at: 1, mask: 0xFF0000 }"), /:5: .*mask is wider than one register/],
  [point("CellV: { at: 1 }"), /:5: .*Move it to model 805, under repeating/],
  [point("ModTmpAvg: { at: 1 }"), /:5: .*Move it to model 803, under points/],
  [point("V_SF: { value: -2 }"), /:5: .*Remove it, and give each value a scale/],
  [model(`{ id: 1, points: { Mn: { value: ${"x".repeat(33)} } } }`), /:3: .*Shorten it to 32 characters/],
  [model("{ id: 805, repeating: { stride: 1, points: { CellV: { at: 1 } } } }"), /:3: .*Add count/],
  [point("W: { at: 1, valid: [{ at: 2, like: [A] }] }"), /:5: .*mixes text and numbers/],
  [model("{ id: 999, points: {} }"), /:3: .*is no SunSpec model/],
  [model("{ id: 805, count: 2, points: { V: { at: 1 } } }"), /:3: .*Add stride/],
  [model("{ id: 805, count: 9, stride: 9000, points: { V: { at: 1 } } }"), /:3: .*outside addresses/],
  [model("{ id: 805, count: 600, stride: 1, points: { V: { at: 1 } } }"), /:1: .*over 512 models/],
  [
    model(
      "{ id: 805, count: 500, stride: 1, repeating: { count: 999, stride: 1, points: { CellV: { at: 1 } } } }",
    ),
    /over 65536 points/,
  ],
  ["models: [{ id: 802, points: { W: { at: 1 } } }]", /:1: models must start with model 1/],
  [`format: 2\nscripts: []\n${HEAD}`, /has format 2, and this release reads up to 1/],
  ["models: [", /:1: /],
])("a profile's problem is named with its line: %#", (yaml, expected) => {
  expect(() => loadProfile(profileFile(yaml))).toThrow(
    expect.objectContaining({ code: "PROFILE_INVALID", message: expect.stringMatching(expected) }),
  );
});

test("a profile is named after its file, in safe characters", () => {
  expect(loadProfile(profileFile(HEAD, "My BMS\u001b.v2.yaml")).name).toBe("my-bms-v2");
});

test.each([
  ["tcp://h?unit=1&profile=a b.yaml&gapMs=5", "tcp://h?unit=1&profile=/etc/a%20b.yaml&gapMs=5"],
  ["tcp://h?profile=GoodWe", "tcp://h?profile=goodwe"],
  ["dump.json?profile=./bms", "/etc/dump.json?profile=/etc/bms"],
])("%s is resolved against the config's folder", (address, expected) => {
  expect(resolveSource(address, "/etc")).toBe(expected);
});

test("an unknown profile is refused with the choices", () => {
  expect(() => resolveSource("tcp://h?profile=godwe", "/")).toThrow(
    /a file such as bms.yaml, none, or one of .*goodwe/,
  );
});
