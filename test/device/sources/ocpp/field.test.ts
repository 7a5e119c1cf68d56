/** Chargers as public reports describe them. "HA" is github.com/lbbrhzn/ocpp. Where a report has no numbers, they are made up. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { chargerRig, PASSWORD } from "../../../support/charger-rig.js";
import { runCli } from "../../../support/processes.js";
import { sharedStandIn } from "../../../support/rig.js";
import { energy, power } from "./desk.js";
import { scripted } from "./scripted.js";

const aws = sharedStandIn();
const REGISTER = "Energy.Active.Import.Register";

const started = async (options) => (await chargerRig(aws, options)).start();
async function connected(script, options) {
  const it = await started(options);
  return [it, await scripted(it, script)];
}
const configured = (it, times = 1) =>
  expect
    .poll(() => it.logged.filter(({ message }) => / sends /.test(message)).length)
    .toBeGreaterThanOrEqual(times);
const of = (measurand, value, more) => ({ measurand, value: String(value), ...more });
const shows = (it, total_import_Wh, session_import_Wh) => it.shows({ total_import_Wh, session_import_Wh });

function expectRising(it) {
  const readings = it
    .telemetry()
    .map(({ charger }) => charger)
    .sort((a, b) => a.timestamp - b.timestamp);
  const totals = readings.flatMap(({ total_import_Wh }) => total_import_Wh ?? []);
  expect(totals).toEqual(totals.toSorted((a, b) => a - b));
}

describe("energy", () => {
  test("Growatt (HA 1838) repeats the transaction's first value in each sample", async () => {
    const [it, charger] = await connected();
    const id = await charger.start(157_440);
    const [now, begin] = [{ context: "Sample.Periodic" }, { context: "Transaction.Begin" }];
    await charger.meter(id, of(REGISTER, 163_630, now), of(REGISTER, 157_440, begin));
    await shows(it, 163_630, 6190);
  });

  test.each([
    ["before the session", 1_500_000, true],
    ["first within the session", 1_500_000, false],
    ["while it is still small", 20_000, false],
  ])(
    "ABB Terra (HA 919) counts a transaction from 0, and gives its lifetime %s",
    async (_, lifetime, before) => {
      const [it, charger] = await connected();
      if (before) await charger.meter(undefined, energy(lifetime));
      const id = await charger.start(0);
      await charger.meter(id, energy(400));
      await charger.meter(undefined, energy(lifetime + 400));
      await shows(it, lifetime + 400, 400);
      await charger.meter(id, energy(895));
      await charger.meter(undefined, energy(lifetime + 900));
      await shows(it, lifetime + 900, 895);
      await charger.stop(id, 900);
      await charger.meter(await charger.start(0), energy(300));
      await shows(it, lifetime + 1200, 300);
      expectRising(it);
    },
  );

  test("Grizzl-E (HA 1776) starts each session at 0, here across a restart and a lost state folder", async () => {
    const it = await started();
    let total = 0;
    for (const wh of [15_174, 2000, 30_000, 700]) {
      if (wh === 700) {
        await it.stop();
        rmSync(join(it.folder, "state"), { recursive: true });
        await it.start();
      } else if (wh === 30_000) {
        await it.stop();
        await it.start();
      }
      const charger = await scripted(it);
      await charger.status("Available");
      await expect.poll(() => it.head()?.connectors?.[1]?.status).toBe("Available");
      const id = await charger.start(0);
      await charger.meter(id, energy(wh));
      await shows(it, (total += wh), wh);
      await charger.stop(id, wh);
    }
    expectRising(it);
  });

  test("a lifetime meterStart, with samples from 0 (matth-x/MicroOcpp 66)", async () => {
    const [it, charger] = await connected();
    const id = await charger.start(8000);
    await charger.meter(id, energy(400));
    await charger.meter(id, energy(900));
    await shows(it, 8900, 900);
    await charger.stop(id, 9000, "Local");
    await shows(it, 9000, 1000);
  });

  test("a register that starts again at each reboot (ChargeTimeEU/Java-OCA-OCPP 331)", async () => {
    const [it, charger] = await connected();
    await charger.stop(await charger.start(40_000), 45_000);
    await charger.call("BootNotification", { chargePointVendor: "Maker" });
    await charger.stop(await charger.start(0), 3000);
    const id = await charger.start(3000);
    await charger.meter(id, energy(3500));
    await shows(it, 48_500, 500);
    expectRising(it);
  });

  test("ABB Terra (evcc 17979) answers a trigger with a register of 0 while idle", async () => {
    const [it, charger] = await connected();
    await charger.status("Available");
    await charger.meter(undefined, energy(0), of("Voltage", 230, { phase: "L1" }));
    await it.shows({ L1_V: 230 });
    expect(it.der()).not.toHaveProperty("total_import_Wh");
  });

  test("Wallbox Pulsar Plus (HA 1756) drops to 0 now and then", async () => {
    const [it, charger] = await connected();
    const id = await charger.start(16_000_000);
    for (const wh of [0, 16_000_100, 0, 0, 16_000_200]) await charger.meter(id, energy(wh));
    await shows(it, 16_000_200, 200);
    expectRising(it);
  });

  test("EVerest (libocpp 495) ends a transaction that began offline with the id -1", async () => {
    const [it, charger] = await connected();
    await charger.start(971);
    await charger.stop(-1, 1971, "Local");
    await it.shows({ total_import_Wh: 1971, session_import_Wh: 1000, charging: false });
  });
});

describe("phases", () => {
  test("Injet (HA 1311) gives its one current on N", async () => {
    const [it, charger] = await connected();
    const volts = of("Voltage", 231.1, { phase: "L1-N" });
    const watts = of("Power.Active.Import", 3.5, { unit: "kW" });
    await charger.meter(await charger.start(0), watts, volts, of("Current.Import", 15.6, { phase: "N" }));
    await it.shows({ W: 3500, L1_A: 15.6, L1_V: 231.1 });
  });

  test("ABB Terra DC (evcc 30114) names no phase, since it has none", async () => {
    const [it, charger] = await connected();
    await charger.meter(await charger.start(0), power(19_343), of("Current.Import", 29), of("Voltage", 667));
    await it.shows({ W: 19_343 });
    expect(Object.keys(it.der()).join()).not.toContain("L1");
  });
});

describe("remoteStart", () => {
  const starts = (charger) => charger.asked("RemoteStartTransaction");
  /** Gives a request that should not come the turns in which it would. */
  const settle = async (charger) => {
    for (let turn = 0; turn < 5; turn++) await charger.call("Heartbeat", {});
  };

  test("ZJ Beny (evcc 14804) gets one start for each plug-in, and none after the driver's stop", async () => {
    const tags = ["VID:0a1b", "04a1"];
    const [it, charger] = await connected({}, { charger: { remoteStart: true }, ocpp: { tags } });
    await configured(it);
    await charger.status("Preparing");
    await expect.poll(() => starts(charger)).toEqual([{ connectorId: 1, idTag: "04a1" }]);
    await charger.stop(await charger.start(0, "04a1"), 500, "Local");
    for (const status of ["Finishing", "Preparing", "Finishing"]) await charger.status(status);
    await settle(charger);
    expect(starts(charger)).toHaveLength(1);

    await it.stop();
    await it.start();
    const again = await scripted(it);
    await again.status("Preparing");
    await expect.poll(() => again.asked("TriggerMessage").at(-1)?.requestedMessage).toBe("MeterValues");
    expect(starts(again)).toEqual([]);
    for (const status of ["Available", "Preparing"]) await again.status(status);
    await expect.poll(() => starts(again)).toHaveLength(1);
  });

  test.each([
    ["without the setting", {}],
    ["with only vehicles' tags", { charger: { remoteStart: true }, ocpp: { tags: ["VID:0a1b"] } }],
  ])("nothing is started %s", async (_, options) => {
    const [it, charger] = await connected({}, options);
    await charger.status("Preparing");
    await configured(it);
    expect(starts(charger)).toEqual([]);
  });
});

describe("passwordless", () => {
  const open = (name, id) => ({ name, id, passwordless: true, reportSeconds: 0.1 });
  const locked = { ...open("spare", "CP2"), password: PASSWORD };

  test("Wallbox (HA 1414) has no password, with a warning, and a charger that has one still needs it", async () => {
    const config = { chargers: [open("wallbox", "CP1"), locked] };
    const [it, charger] = await connected({ auth: "" }, { config });
    await charger.status("Available");
    await it.shows({ connected: false });
    for (const auth of ["", "CP2:", "CP2:guess"])
      await expect(scripted(it, { path: "CP2", auth })).rejects.toThrow("401");
    const warned = it.logged.filter(({ code }) => code === "OCPP_PASSWORDLESS");
    expect(warned).toMatchObject([{ message: expect.stringMatching(/^wallbox: has no password/) }]);
    const { stdout } = await runCli(["doctor", "--config", it.file], { env: aws.env });
    expect(stdout.match(/^warn +password +\w+/gm)).toEqual([expect.stringContaining("wallbox")]);
  });

  test("Grizzl-E 5 (HA 442) connects to / as the one charger without a password", async () => {
    const config = { chargers: [locked, open("wallbox", "CP1")] };
    const [it, charger] = await connected({ path: "", auth: "" }, { config });
    await charger.status("Available");
    await it.shows({ connected: false });
    for (const script of [
      { path: "", auth: `CP2:${PASSWORD}` },
      { path: "CP2/", auth: "" },
    ])
      await expect(scripted(it, script)).rejects.toThrow("401");
  });

  test.each([[[locked]], [[open("wallbox", "CP1"), open("spare", "CP2")]]])(
    "/ is refused unless exactly one charger has no password (%#)",
    async (chargers) => {
      const it = await started({ config: { chargers } });
      await expect(scripted(it, { path: "", auth: "" })).rejects.toThrow("401");
    },
  );
});

describe("the list of measurands", () => {
  test("Alfen (HA 19) keeps its owner's, which names phases, within its limit of nine", async () => {
    const own = [
      REGISTER,
      "Voltage.L1-N",
      "Current.Import.L1",
      "Current.Import.L2",
      "Current.Import.L3",
      "Temperature",
    ];
    let held;
    const ChangeConfiguration = ({ key, value }) => {
      if (value.split(",").length > 9) return { status: "Rejected" };
      if (key === "MeterValuesSampledData") held = value.split(",");
    };
    const [it] = await connected({ list: own.join(), answers: { ChangeConfiguration } });
    await configured(it);
    expect(held).toEqual([...own, "Power.Active.Import", "SoC", "Current.Offered"]);
  });

  test.each([
    ["is read-only, as on a Wattpilot (HA 1036)", { readonly: true }],
    ["cannot be read", { answers: { GetConfiguration: () => ({ unknownKey: ["MeterValuesSampledData"] }) } }],
  ])("is left alone if it %s", async (_, script) => {
    const [it, charger] = await connected(script);
    await configured(it);
    expect(charger.lists()).toEqual([]);
  });

  test.each([
    ["ABB", "V1.8.21", true],
    ["Chargedot", "V1.4.2", true],
    ["ABB", "V1.8.32", false],
  ])(
    "%s Terra %s (HA 1275) is spared the read, even if it names itself late: %s",
    async (vendor, version, spared) => {
      const [it, charger] = await connected({ boot: null });
      await charger.status("Available");
      await configured(it);
      await charger.call("BootNotification", {
        chargePointVendor: vendor,
        firmwareVersion: `TAC3Z9119006710273::${version}`,
      });
      await expect.poll(() => charger.lists().length).toBe(1);
      expect(charger.asked("GetConfiguration")).toHaveLength(spared ? 0 : 1);
      const five = [REGISTER, "Power.Active.Import", "Current.Import", "Current.Offered", "Voltage"];
      expect(charger.lists()[0]).toEqual(spared ? five : expect.arrayContaining(["SoC"]));
    },
  );
});

describe("triggers", () => {
  test("SyncEV (HA 1524) samples only when triggered", async () => {
    let watts = 0;
    const TriggerMessage = ({ requestedMessage }) => {
      if (requestedMessage === "MeterValues") setImmediate(() => charger.meter(undefined, power(watts)));
    };
    const [it, charger] = await connected({ answers: { TriggerMessage } });
    await charger.status("Available");
    await configured(it);
    await charger.start(0);
    for (watts of [7000, 3000]) await it.shows({ W: watts });
  });

  test("EVerest (libocpp 897) serves only one that names a connector", async () => {
    const TriggerMessage = ({ requestedMessage, connectorId }) => {
      if (connectorId !== 1) return { status: "Rejected" };
      setImmediate(() =>
        requestedMessage === "MeterValues"
          ? charger.meter(undefined, energy(5000))
          : charger.status("Available"),
      );
    };
    const [it, charger] = await connected({ answers: { TriggerMessage } });
    await it.shows({ connected: false, total_import_Wh: 5000 });
  });
});

describe("frames", () => {
  test("ZJ Beny (HA 1078) begins a list with a comma", async () => {
    const [it, charger] = await connected();
    const frame = (values) =>
      `[2,"77","MeterValues",{"connectorId":1,"meterValue":[{"sampledValue":[${values}]}]}]`;
    expect(await charger.send(frame(`,${JSON.stringify(power(7000))}`))).toEqual([3, "77", {}]);
    await it.shows({ W: 7000 });
    expect((await charger.send(frame("{value:1}"))).slice(0, 3)).toEqual([4, "77", "FormationViolation"]);
    await charger.send('[2,"78","BootNotification",{"chargePointVendor":"[,a,,b,]",}]');
    await it.shows({ make: "[,a,,b,]" });
  });

  test("Wallbe Pro (evcc 3685) has a NUL in a string", async () => {
    const [it, charger] = await connected();
    const answer = await charger.send('[2,"9","BootNotification",{"chargePointVendor":"wallbe\0"}]');
    expect(answer).toMatchObject([3, "9", { status: "Accepted" }]);
    await charger.status("Available");
    await it.shows({ make: "wallbe" });
  });

  test("a charger may name no subprotocol (steve 1109)", async () => {
    const [it, charger] = await connected({ protocols: [] });
    await charger.status("Available");
    await it.shows({ make: "Maker" });
  });
});
