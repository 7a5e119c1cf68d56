import { expect, test } from "vitest";
import { timeOf } from "../../../../device/sources/ocpp/messages/fields.js";
import { readSamples } from "../../../../device/sources/ocpp/messages/samples.js";

const of = (measurand, value, more) => ({ measurand, value, ...more });
const [IMPORT, EXPORT, REGISTER] = [
  "Power.Active.Import",
  "Power.Active.Export",
  "Energy.Active.Import.Register",
];

test.each([
  ["kW", [of(IMPORT, "7.36", { unit: "kW" })], { W: 7360 }, 0],
  ["kWh", [of(REGISTER, "3623.394", { unit: "kWh" })], { importWh: 3_623_394 }, 0],
  ["no measurand", [{ value: 12 }], { importWh: 12 }, 0],
  ["whitespace", [of(" Power.Active. Import", " 5 ", { unit: "W " })], { W: 5 }, 0],
  ["Hertz", [of("Frequency", "50.01", { unit: "Hertz" })], { Hz: 50.01 }, 0],
  ["export", [of(IMPORT, "0"), of(EXPORT, "3000")], { W: -3000 }, 0],
  ["export alone", [of(EXPORT, "3000")], { W: -3000 }, 0],
  ["an export of 0 alone", [of(EXPORT, "0")], {}, 0],
  ["a malformed import beside an export", [of(IMPORT, ""), of(EXPORT, "0")], {}, 1],
  [
    "phases",
    [of("Voltage", "230", { phase: "L1-N" }), of("Voltage", "400", { phase: "L2-L3" })],
    { L1_V: 230 },
    0,
  ],
  ["a register by phase", ["L1", "L2"].map((phase) => of(REGISTER, "5", { phase })), { importWh: 10 }, 0],
  [
    "one phase of a register",
    [of(REGISTER, "5", { phase: "L1" }), of(REGISTER, "?", { phase: "L2" })],
    {},
    1,
  ],
  [
    "a house's meter at the inlet (HA 830)",
    [
      ...[of(IMPORT, "0"), of(EXPORT, "2000"), of("Current.Import", "39", { phase: "L1" })].map(
        (sampled) => ({ ...sampled, location: "Inlet" }),
      ),
      of(IMPORT, "3600"),
    ],
    { W: 3600 },
    0,
  ],
  [
    "the only register at the inlet",
    [of(REGISTER, "5", { location: "Inlet" }), of(IMPORT, "3600")],
    { W: 3600, importWh: 5 },
    0,
  ],
  [
    "a phase after the measurand",
    [of("Current.Import.L2", "16"), of("Voltage.L2-N", "230")],
    { L2_A: 16, L2_V: 230 },
    0,
  ],
  ["inlet and outlet", [of(IMPORT, "7000"), of(IMPORT, "7400", { location: "Inlet" })], { W: 7000 }, 0],
  ...[
    ["a current on no phase", 16, 3600, { L1_A: 16, L1_V: 230 }],
    ["one phase's current of three", 16, 11_000, {}],
    ["the sum of three phases' currents", 48, 11_000, {}],
  ].map(([name, amps, W, L1]) => [
    name,
    [of("Current.Import", amps), of("Voltage", 230), of(IMPORT, W)],
    { W, ...L1 },
    0,
  ]),
  ["signed data", [{ value: "OCMF|{}", format: "SignedData" }], {}, 0],
  ["a state of charge of 0", [of("SoC", "0")], {}, 0],
  [
    "impossible values",
    [of("SoC", "101"), of(REGISTER, "-1"), of(IMPORT, "NaN"), of("Frequency", "0x10")],
    {},
    4,
  ],
  ["another quantity's unit", [of(IMPORT, "7", { unit: "A" })], {}, 1],
])("%s", (_, sampledValue, expected, warnings) => {
  let warned = 0;
  const [{ measurands, ...registers }] = readSamples([{ sampledValue }], () => warned++);
  expect([{ ...measurands, ...registers }, warned]).toEqual([expected, warnings]);
});

test.each([
  "2026-03-14T09:15:02Z",
  "2026-03-14T09:15:02",
  "2026-03-14 16:15:02.000000+0700",
  "2026-03-14T08:15:02-01:00",
])("the time %s", (text) => expect(timeOf(text)).toBe(Date.UTC(2026, 2, 14, 9, 15, 2)));
