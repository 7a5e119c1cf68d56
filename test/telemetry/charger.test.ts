import { describe, expect, test } from "vitest";
import { parseChargerHead, toChargerData, toConnectorData } from "../../telemetry/index.js";
import { confirmVehicle, setManualSoc } from "../../telemetry/vehicles/choices.js";
import { proposeVehicle } from "../../telemetry/vehicles/vehicles.js";

const head = (connectors, more) => ({ format: 1, ts: 1000, connectors, ...more });
const charging = (more, session) => ({
  status: "Charging",
  session: { id: "s1", since: 0, transaction: 1, importWh: 2000, ...session },
  ...more,
});

describe("the charger DER", () => {
  test("has the head's times, and makes none up", () => {
    const der = (more) => toChargerData(parseChargerHead(head({ 1: charging() }, more)));
    expect(der({ readMs: 2 })).toMatchObject({ timestamp: 1000, read_time_ms: 2 });
    expect(der()).not.toHaveProperty("read_time_ms");
  });

  test("has the state of charge of a charger that speaks only of connector 0", () => {
    expect(toChargerData(head({ 0: { W: 7000, socPercent: 65 } }))).toMatchObject({
      vehicle_SoC_fract: 0.65,
      SoC_source: "vehicle",
    });
  });

  test("has each phase's V × A, and their sum where there is no total", () => {
    const phases = { L1_V: 228.03, L1_A: 9.228, L2_V: 227.92, L2_A: 9.333, L3_V: 227.62, L3_A: 9.444 };
    expect(toChargerData(head({ 1: charging(phases) }))).toMatchObject({
      L1_W: 2104,
      L2_W: 2127,
      L3_W: 2150,
      W: 6381,
    });
  });

  test.each([
    ["an idle connector counts as 0", { 1: charging({ W: 7000 }), 2: { status: "Available" } }, "W", 7000],
    ["a silent one does not", { 1: charging({ W: 7000 }), 2: charging() }, "W", undefined],
    ["connector 0 stands in", { 0: { W: 9000 }, 1: charging({ W: 7000 }), 2: charging() }, "W", 9000],
    ["connector 0 is never added", { 0: { W: 7010 }, 1: charging({ W: 7000 }) }, "W", 7000],
    [
      "a phase without volts spoils the sum",
      { 1: charging({ L1_V: 230, L1_A: 10, L2_A: 10 }) },
      "W",
      undefined,
    ],
    ["one phase beside three", { 1: charging({ L1_A: 16 }), 2: charging({ L1_A: 6, L2_A: 6 }) }, "L2_A", 6],
    [
      "a part is not a total",
      { 1: { importWh: 5 }, 2: { status: "Available" } },
      "total_import_Wh",
      undefined,
    ],
    ["the larger total counts", { 0: { importWh: 4 }, 1: { importWh: 5 } }, "total_import_Wh", 5],
    ["V2G without a register", { 1: { importWh: 5, exports: true } }, "total_export_Wh", undefined],
    ["charging takes power", { 1: charging({ W: 0 }) }, "charging", false],
    ["exporting is charging", { 1: charging({ W: -3000, status: "SuspendedEV" }) }, "charging", true],
    ["a fault hides the vehicle", { 1: { status: "Faulted" } }, "connected", undefined],
  ])("%s", (_, connectors, field, value) => expect(toChargerData(head(connectors))[field]).toBe(value));

  test("describes neither of two vehicles, but each connector's does", () => {
    const both = head({ 1: charging({ socPercent: 48.9 }), 2: charging({ socPercent: 70 }, { id: "s2" }) });
    expect(toChargerData(both)).toMatchObject({
      vehicle_SoC_fract: null,
      SoC_source: "unknown",
      session_import_Wh: 4000,
    });
    expect(toConnectorData(both, "1")).toMatchObject({ vehicle_SoC_fract: 0.489, session_import_Wh: 2000 });
  });
});

test("an untrusted shadow keeps only what is well formed", () => {
  const connectors = JSON.parse('{"1":{"W":"7","L1_V":230,"session":{"id":5}},"99":{},"__proto__":{"W":1}}');
  expect(parseChargerHead(head(connectors))).toEqual(head({ 1: { L1_V: 230 } }));
  expect(parseChargerHead({ format: 1, link: { reachable: false, since: 1 } })).toBeUndefined();
  for (const malformed of ["text", head({}, { ts: "now" })])
    expect(() => parseChargerHead(malformed)).toThrow("SHADOW_MALFORMED");
  expect(() => parseChargerHead(head({}, { format: 2 }))).toThrow("SHADOW_TOO_NEW");
});

describe("vehicles", () => {
  const registry = [
    { id: "van", capacityWh: 80_000 },
    { id: "car", capacityWh: 40_000, reportedId: "vid:0a" },
  ];
  const at = (session, more, ts = 1000) => head({ 1: charging(more, session) }, { ts });
  const confirmed = { registry, choices: confirmVehicle(at(), "1", { registry }, "van") };
  const overridden = { registry, choices: setManualSoc(at(), "1", confirmed, 0.5) };

  test("a proposal identifies nothing", () => {
    const vehicles = { registry, choices: { defaultVehicle: "car" } };
    expect(proposeVehicle(at(), "1", vehicles)).toEqual({ vehicle: registry[1], because: "default" });
    expect(toChargerData(at(), vehicles)).toEqual(toChargerData(at()));
    expect(toChargerData(at())).toMatchObject({
      vehicle_id: null,
      vehicle_capacity_Wh: null,
      SoC_source: "unknown",
    });
    expect(toChargerData(at())).not.toHaveProperty("capacity_source");
  });

  test("a confirmation holds for its session, and is then the next proposal", () => {
    expect(toChargerData(at(), confirmed)).toMatchObject({
      vehicle_id: "van",
      vehicle_capacity_Wh: 80_000,
      capacity_source: "user",
    });
    expect(proposeVehicle(at(), "1", confirmed)).toBeUndefined();
    expect(toChargerData(at({ id: "s2" }), overridden)).toMatchObject({
      vehicle_id: null,
      SoC_source: "unknown",
    });
    expect(proposeVehicle(at({ id: "s2" }), "1", confirmed)).toMatchObject({ because: "last" });
  });

  test("nothing is proposed after a no, or that stands at another connector", () => {
    const choices = confirmVehicle(at(), "1", confirmed, null);
    expect(proposeVehicle(at(), "1", { registry, choices })).toBeUndefined();
    expect(
      proposeVehicle(head({ 1: charging(), 2: charging({}, { id: "s2" }) }), "2", confirmed),
    ).toBeUndefined();
  });

  test("one that names itself needs no confirmation", () => {
    expect(toChargerData(at({ vehicleId: "VID:0A" }), { registry })).toMatchObject({
      vehicle_id: "car",
      capacity_source: "user",
    });
  });

  test.each([
    ["stands, even against the vehicle's", at({}, { socPercent: 90 }), 0.5, "manual"],
    ["advances", at({ importWh: 10_000 }), 0.6, "estimated"],
    ["falls with export", at({ exportWh: 8000 }), 0.4, "estimated"],
    ["stops at full", at({ importWh: 900_000 }), 1, "estimated"],
    ["leaves earlier readings alone", at({ importWh: 0 }, { socPercent: 30 }, 999), 0.3, "vehicle"],
  ])("a manual value %s", (_, reading, vehicle_SoC_fract, SoC_source) => {
    expect(toChargerData(reading, overridden)).toMatchObject({ vehicle_SoC_fract, SoC_source });
  });

  test("without a capacity a manual value is not advanced, and it can be withdrawn", () => {
    expect(toChargerData(at({ importWh: 10_000 }), { choices: overridden.choices })).toMatchObject({
      vehicle_SoC_fract: 0.5,
      SoC_source: "manual",
    });
    expect(setManualSoc(at(), "1", overridden, null)).toEqual(confirmed.choices);
  });

  test("an impossible answer is refused", () => {
    expect(() => setManualSoc(at(), "1", {}, 50)).toThrow("SOC_INVALID");
    expect(() => setManualSoc(at(), "__proto__", {}, 0.5)).toThrow("NO_SESSION");
    expect(() => confirmVehicle(at(), "1", { registry }, "bus")).toThrow("VEHICLE_UNKNOWN");
  });
});
