/** Frames after those in public reports. "HA" is github.com/lbbrhzn/ocpp. Numbers that a report lacks are made up. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { chargerRig } from "../../../support/charger-rig.js";
import { sharedStandIn } from "../../../support/rig.js";
import { energy, power } from "./desk.js";
import { scripted } from "./scripted.js";

const aws = sharedStandIn();

async function connected(script) {
  const it = await (await chargerRig(aws)).start();
  return [it, await scripted(it, script)];
}
const of = (measurand, value, unit, phase, location) => ({ measurand, value, unit, phase, location });
const shows = (it, total_import_Wh, session_import_Wh) => it.shows({ total_import_Wh, session_import_Wh });
async function event(it, wanted) {
  const find = () => it.events().find(({ name, change }) => [name, change].includes(wanted));
  await expect.poll(find).toBeDefined();
  return find();
}

test.each([
  [
    "evcc 16966 gives currents and kilowatts from line to neutral, and no sum",
    ["L1-N", "L2-N", "L3-N"].flatMap((phase, at) => [
      of("Voltage", ["222.30", "231.50", "230.30"][at], "V", phase, "Body"),
      of("Current.Import", at ? "0.00" : "15.60", "A", phase, "Body"),
      of("Power.Active.Import", at ? "0.00" : "3.45", "kW", phase, "Body"),
    ]),
    { W: 3450, L1_A: 15.6, L2_A: 0, L3_V: 230.3 },
  ],
  [
    "HA 1943 names a phase for its one register",
    [of("Energy.Active.Import.Register", "65844", "Wh", "L1")],
    { total_import_Wh: 65_844, session_import_Wh: 844 },
  ],
  [
    "HA 1969 measures the voltage at the inlet, and the rest at the outlet",
    [
      of("Voltage", "241.33", "V", "L1", "Inlet"),
      of("Current.Import", "6.37", "A", "L1", "Outlet"),
      of("Power.Active.Import", "1522", "W", undefined, "Outlet"),
    ],
    { W: 1522, L1_A: 6.37, L1_V: expect.closeTo(241.3, 0) },
  ],
])("the charger of %s", async (_, sampled, fields) => {
  const [it, charger] = await connected();
  await charger.meter(await charger.start(65_000), ...sampled);
  await it.shows(fields);
  expect(it.logged.filter(({ message }) => /skipped/.test(message))).toEqual([]);
});

test("Grizzl-E (HA 2093) starts and stops at its lifetime, and samples from 0", async () => {
  const [it, charger] = await connected();
  const id = await charger.start(4_076_447);
  for (const wh of [104, 228, 353]) await charger.meter(id, energy(wh));
  await shows(it, 4_076_800, 353);
  await charger.stop(id, 4_076_850);
  await charger.meter(await charger.start(4_076_850), energy(113));
  await shows(it, 4_076_963, 113);
  expect((await event(it, "Stopped")).value).toBe(403);
});

test("Wallbox Copper SB (HA 1069) counts on a little after its meterStop", async () => {
  const [it, charger] = await connected();
  await charger.stop(await charger.start(2_250_000), 2_259_988);
  await charger.meter(undefined, energy(2_259_992.1));
  await charger.meter(await charger.start(2_259_992), energy(2_259_988), power(7000));
  await it.shows({ W: 7000, total_import_Wh: 2_259_992, session_import_Wh: 0 });
});

test("EVerest (libocpp 460) fails when its security event is refused", async () => {
  const [, charger] = await connected();
  const params = { type: "StartupOfTheDevice", timestamp: "2024-02-22T16:01:59.122Z" };
  expect(await charger.call("SecurityEventNotification", params)).toEqual({});
});

describe("a meterStop that says nothing of the transaction's energy", () => {
  test.each([
    ["is not restored after a power cut (matth-x/MicroOcpp 174)", 1_000_000, 1_005_000, 1_000_000],
    ["is 0 after a power cut", 0, 5000, 0],
    ["is the lifetime, after a meterStart of 0", 0, 3_005_000, 3_005_100],
  ])("%s", async (_, start, sample, stop) => {
    const [it, charger] = await connected();
    const id = await charger.start(start);
    await charger.meter(id, energy(sample));
    await charger.stop(id, stop, "PowerLoss");
    expect(await event(it, "Stopped")).not.toHaveProperty("value");
    await it.shows({ total_import_Wh: Math.max(sample, stop) });
  });
});

test.each([false, true])("a swap reaches the cloud (stateDir lost: %s)", async (isLost) => {
  const boot = (chargePointSerialNumber) => ({ boot: { chargePointVendor: "M", chargePointSerialNumber } });
  const [it, old] = await connected(boot("A1"));
  await old.call("StatusNotification", { connectorId: 2, status: "Available", errorCode: "NoError" });
  await old.meter(await old.start(1_000_000), energy(1_000_500), power(7000));
  await expect.poll(() => it.head()?.connectors?.[1]?.importWh).toBe(1_000_500);
  await it.stop();
  if (isLost) rmSync(join(it.folder, "state"), { recursive: true });
  await it.start();
  const charger = await scripted(it, boot("B2"));
  await charger.meter(await charger.start(5000), energy(5300));
  await shows(it, 5300, 300);
  expect(Object.keys(it.head().connectors)).toEqual(["1"]);
  expect((await event(it, "replaced")).reason).toBe("M B2 has taken the place of M A1");
});
