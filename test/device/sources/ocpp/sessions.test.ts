import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MAX_CONNECTORS, parseChargerHead } from "../../../../protocol/charger-head.js";
import { derDataSchema } from "../../../../telemetry/index.js";
import { scratchFolder } from "../../../support/processes.js";
import { desk, energy, MINUTE, power } from "./desk.js";

const soc = (value) => ({ measurand: "SoC", value: String(value) });

describe("a session", () => {
  test("lasts from plugging in to unplugging, over several transactions", () => {
    const it = desk();
    const first = it.arrive(1000);
    const { id } = it.session();
    it.meter(first, [energy(1500), power(7000), soc(50)]);
    it.stop(first, 1600);
    expect(it.der()).toMatchObject({
      connected: true,
      charging: false,
      W: 0,
      session_import_Wh: 600,
      SoC_source: "unknown",
    });
    const second = it.arrive(1600);
    it.meter(second, [energy(2000)]);
    expect(it.session()).toMatchObject({ id, importWh: 1000, transaction: second });
    it.stop(second, 2100, { reason: "EVDisconnected" });
    it.status("Finishing");
    expect(it.der()).toMatchObject({ connected: false, session_import_Wh: 0, total_import_Wh: 2100 });
  });

  test("is a new one if the vehicle may have been changed unseen", () => {
    const it = desk();
    it.stop(it.arrive(1000), 1600);
    const { id } = it.session();
    it.restart();
    expect(it.session().id).toBe(id);
    it.arrive(1600);
    expect(it.session()).toMatchObject({ id: expect.not.stringMatching(id), importWh: 0 });
  });

  test("whose start was not seen has no session energy, rather than a wrong one", () => {
    const it = desk();
    it.status("Charging");
    it.meter(77, [energy(900_000), power(7000)]);
    expect(it.der()).toMatchObject({ W: 7000, connected: true, total_import_Wh: 900_000 });
    expect(it.der()).not.toHaveProperty("session_import_Wh");
    it.stop(77, 900_100);
    expect(it.der()).toMatchObject({ W: 0, total_import_Wh: 900_100 });
  });

  test("outlives a status that a rebooting charger sends too early", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.status("Available");
    it.status("Charging");
    it.meter(id, [energy(1800), power(7000)]);
    expect(it.der()).toMatchObject({ W: 7000, session_import_Wh: 800 });
  });

  test("takes what the vehicle says of itself", () => {
    const it = desk();
    it.arrive(0, { idTag: "VID:0a1b2c3d4e5f" });
    const data = JSON.stringify({ connectorId: 1, capacityWh: 77_000 });
    expect(it.call("DataTransfer", { vendorId: "sunbridge", messageId: "Vehicle", data })).toEqual({
      status: "Accepted",
    });
    expect(it.der()).toMatchObject({
      vehicle_id: "VID:0A1B2C3D4E5F",
      vehicle_capacity_Wh: 77_000,
      capacity_source: "vehicle",
    });
  });
});

describe("a transaction's id", () => {
  test("is the same when the request is sent again, even if nothing was saved", () => {
    const it = desk();
    const id = it.start(1000);
    it.meter(id, [energy(1500)]);
    expect(it.start(1000)).toBe(id);
    expect(it.der().session_import_Wh).toBe(500);
    it.restart({ save: false });
    expect(it.start(1000)).toBe(id);
    it.pass(1);
    expect(it.start(1000)).not.toBe(id);
  });

  test("differs for a charger that has neither clock nor meter", () => {
    const it = desk();
    const ids = [1, 2, 3].map(() => {
      const id = it.start(0, { timestamp: "1970-01-01T00:00:00Z" });
      it.stop(id, 0);
      return id;
    });
    expect(new Set(ids).size).toBe(3);
  });

  test("is given for a malformed request too, and an unknown one is let go", () => {
    const it = desk();
    expect(it.call("StartTransaction", { connectorId: "x" })).toMatchObject({
      idTagInfo: { status: "Accepted" },
    });
    it.arrive(1000);
    expect(it.stop(5, 999_999)).toEqual({ idTagInfo: { status: "Accepted" } });
    expect(it.der()).toMatchObject({ charging: true, total_import_Wh: 1000 });
  });
});

describe("a late message", () => {
  test("neither becomes the present nor turns a register back", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.pass(60);
    it.meter(id, [energy(5000), power(3000), soc(60)]);
    it.meter(id, [energy(2000), power(7000), soc(40)], { ago: 40 });
    it.meter(id, [energy(3000), power(7000), soc(50)], { ago: 0.2 });
    it.meter(id, [energy(3500), power(7000), soc(50)], { ago: 0.1 });
    expect(it.der()).toMatchObject({
      W: 3000,
      vehicle_SoC_fract: 0.6,
      total_import_Wh: 5000,
      session_import_Wh: 4000,
    });
  });

  test("counts for its energy when nothing newer is known", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.restart();
    it.pass(60);
    it.meter(id, [energy(2000), power(7000)], { ago: 40 });
    expect(it.der()).toMatchObject({ session_import_Wh: 1000 });
    expect(it.der()).not.toHaveProperty("W");
  });

  /** During the outage car A leaves, B comes and goes, and C may come. The present status lands anywhere in the queue. */
  const outages = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((at) =>
    ["Charging", "Available", "Preparing"].flatMap((status) =>
      ["Local", "EVDisconnected"].map((reason) => [status, at, reason]),
    ),
  );
  test("leaves sessions right, wherever the present status comes in the queue", () => {
    for (const [status, at, reason] of outages) {
      const it = desk();
      const a = it.arrive(1000);
      const { id } = it.session();
      it.restart();
      it.pass(600);
      let b, c;
      const queue = [
        () => it.meter(a, [energy(2000), power(1)], { ago: 500 }),
        () => it.stop(a, 3000, { ago: 400, reason }),
        () => (b = it.start(3000, { ago: 300 })),
        () => it.meter(b, [energy(4000), power(2)], { ago: 250 }),
        () => it.stop(b, 6000, { ago: 200, reason }),
        () => status === "Charging" && (c = it.start(6000, { ago: 100 })),
        () => status === "Charging" && it.meter(c, [energy(6500), power(3)], { ago: 50 }),
      ];
      queue.splice(at, 0, () => {
        it.status(status);
        it.meter(undefined, [energy(status === "Charging" ? 7000 : 6000)]);
      });
      for (const send of queue) send();
      const why = `${status} at ${at}, ${reason}`;
      expect(it.session()?.id, why).not.toBe(id);
      expect(it.der().W, why).toBe(status === "Charging" ? undefined : 0);
      expect(it.der(), why).toMatchObject(
        status === "Charging"
          ? { connected: true, session_import_Wh: 1000, total_import_Wh: 7000 }
          : { connected: status === "Preparing", session_import_Wh: 0, total_import_Wh: 6000 },
      );
      expect(it.events.flatMap(({ value }) => value ?? [])).toEqual([2000, 3000]);
    }
  });

  test("that is a status is doubted", () => {
    const it = desk();
    it.arrive(1000);
    it.status("Available", { ago: 10 });
    expect([it.der().connected, it.doubts]).toEqual([true, 1]);
  });
});

describe("a charger's clock", () => {
  test("may have stopped", () => {
    const it = desk();
    const timestamp = "2024-05-01T12:00:00";
    const id = it.arrive(1000, { timestamp: undefined });
    for (const watts of [7000, 7100, 7200, 7300]) {
      const meterValue = [{ timestamp, sampledValue: [power(watts)] }];
      it.meter(id, [], { meterValue });
      it.pass(1);
    }
    expect(it.der().W).toBe(7300);
    it.stop(id, 1000, { timestamp });
    it.stop(it.start(1000, { timestamp }), 1000, { timestamp });
    const again = it.start(1000, { timestamp });
    expect(it.session().transaction).toBe(again);
  });

  test("may differ from its meter's, unless the two have agreed", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.meter(id, [power(7000)], { ago: 300 });
    expect(it.der().W).toBe(7000);
    it.meter(id, [power(7100)]);
    it.meter(id, [power(7200)], { ago: 300 });
    expect(it.der().W).toBe(7100);
  });

  test("has not stopped if a message comes again after an outage", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.meter(id, [power(7000)]);
    it.pass(60);
    it.station.connected();
    it.meter(id, [power(7000)], { ago: 60 });
    expect(it.der()).not.toHaveProperty("W");
  });

  test.each([-120, 300, 29_000_000])("may be %d minutes slow", (minutes) => {
    const it = desk();
    it.clockBehindMs = minutes * MINUTE;
    it.meter(it.arrive(0), [power(7000)]);
    expect(it.der()).toMatchObject({ W: 7000, timestamp: it.now });
  });

  test.each([
    [0, 60, 2],
    [-120, 0, 1],
    [60, 0, 1],
  ])("that jumps from %d to %d minutes slow is followed within %d samples", (before, after, samples) => {
    const it = desk();
    it.clockBehindMs = before * MINUTE;
    const id = it.arrive(0);
    it.clockBehindMs = after * MINUTE;
    for (let sample = 0; sample < samples; sample++) {
      it.pass(1);
      it.meter(id, [power(7000)]);
    }
    expect(it.der().W).toBe(7000);
  });
});

describe("a register", () => {
  const run = (meterStart, readings, before) => {
    const it = desk();
    if (before) it.stop(it.arrive(0), before, { reason: "EVDisconnected" });
    it.pass(1);
    const id = it.arrive(meterStart);
    return readings.map((wh) => {
      it.pass(1);
      it.meter(id, [energy(wh)]);
      return it.der().session_import_Wh;
    });
  };

  test.each([
    ["shows 0 now and then", 1000, [1100, 0, 0, 1200], 0, [100, 100, 100, 200]],
    ["starts again", 1000, [1100, 5, 50, 90], 0, [100, 100, 145, 185]],
    ["leaps once", 1000, [1100, 99_000, 1200, 1300], 0, [100, 100, 200, 300]],
    ["leaps, and stays there", 1000, [1100, 99_000, 99_100], 0, [100, 100, 98_100]],
    ["shows a few Wh at first", 90_000, [3, 90_100, 90_200], 0, [3, 100, 200]],
    ["counts each transaction from 0", 0, [100, 200], 5000, [100, 200]],
    ["has 0 for meterStart", 0, [5100, 5200], 5000, [100, 200]],
    ["has 0 for its first meterStart", 0, [3_000_000, 3_000_100], 0, [0, 100]],
  ])("that %s", (_, meterStart, readings, before, expected) => {
    expect(run(meterStart, readings, before)).toEqual(expected);
  });

  test("that falls for a while and comes back adds nothing", () => {
    const it = desk();
    const id = it.arrive(900_000);
    for (const wh of [900_100, 5, 50, 900_200, 900_300]) {
      it.pass(1);
      it.meter(id, [energy(wh)]);
    }
    expect(it.der()).toMatchObject({ total_import_Wh: 900_300 });
    expect(it.der().session_import_Wh).toBeLessThanOrEqual(300);
  });

  test("that counts from 0 loses nothing in a queue, nor counts twice beside a lifetime register", () => {
    for (const lifetime of [false, true]) {
      const it = desk();
      if (lifetime) it.meter(undefined, [energy(30_000)]);
      it.stop(it.arrive(0), 5000, { reason: "EVDisconnected" });
      it.pass(600);
      it.status("Available");
      if (lifetime) it.meter(undefined, [energy(39_000)]);
      it.stop(it.start(0, { ago: 500 }), 3000, { ago: 400 });
      it.stop(it.start(0, { ago: 300 }), 1000, { ago: 200 });
      expect(it.der().total_import_Wh).toBe(lifetime ? 39_000 : 9000);
    }
  });

  test("that counts from 0 goes on from the state of release 0.1.0", () => {
    const it = desk();
    const session = { id: "a", since: it.now, startedAt: it.now, transaction: 7 };
    Object.assign(it.station.outlet("1").state, { status: "Charging", session });
    it.station.outlet("1").state.importWh = { wh: 2000, from: 0, at: it.now, restartedAt: it.now };
    it.station.add({ id: 7, connector: "1", startWh: 0 });
    it.restart();
    it.pass(1);
    it.meter(7, [energy(2500)]);
    it.stop(7, 3000, { reason: "EVDisconnected" });
    it.meter(it.arrive(0), [energy(400)]);
    expect(it.der()).toMatchObject({ total_import_Wh: 3400, session_import_Wh: 400 });
  });

  test("never gives a total that falls, whatever it shows and whenever the agent dies", () => {
    const wh = fc.constantFrom(0, 5, 400, 900, 15_000, 90_000, 90_500, 1_500_000, 1_500_900);
    const kind = fc.constantFrom("start", "own", "own", "bare", "stop", "leave", "restart", "kill");
    const folder = scratchFolder();
    let runs = 0;
    const property = fc.property(fc.array(fc.tuple(kind, wh), { minLength: 15, maxLength: 30 }), (steps) => {
      const it = desk(join(folder, `${runs++}.json`));
      let [id, total] = [undefined, 0];
      it.status("Available");
      it.restart();
      for (const [step, value] of steps) {
        it.pass(1);
        const reported = it.head();
        if (step === "start") id = it.arrive(value);
        else if (step === "stop") it.stop(id, value);
        else if (step === "leave") it.status("Available");
        else if (step === "own" || step === "bare")
          it.meter(step === "own" ? id : undefined, [energy(value)]);
        else {
          it.restart({ save: step === "restart" });
          it.station.catchUp(reported);
        }
        expect(it.der().total_import_Wh ?? 0).toBeGreaterThanOrEqual(total);
        total = it.der().total_import_Wh ?? 0;
      }
    });
    fc.assert(property, { numRuns: 60, seed: 13 });
  });

  test("that was reported but not saved is not turned back by a restart", () => {
    const it = desk();
    const id = it.arrive(1000);
    it.restart();
    it.meter(id, [energy(1500)]);
    const reported = it.head();
    it.restart({ save: false });
    it.station.catchUp(reported);
    expect(it.der()).toMatchObject({ total_import_Wh: 1500, session_import_Wh: 500 });
  });
});

test("the widest shadow fits, whatever a charger sends", () => {
  const it = desk();
  const wide = (text) => text.repeat(500);
  const names = ["chargePointVendor", "chargePointModel", "chargePointSerialNumber", "firmwareVersion"];
  it.call("BootNotification", Object.fromEntries(names.map((name) => [name, wide("語")])));
  const of = (measurand, value) =>
    [undefined, "L1", "L2", "L3"].map((phase) => ({ measurand, value, phase }));
  const registers = (wh) => ["Import", "Export"].map((way) => of(`Energy.Active.${way}.Register`, wh)[0]);
  const values = Object.entries({
    "Power.Active.Import": -9999999.1111,
    "Power.Active.Export": 9999999.1111,
    Voltage: 1999.1111,
    "Current.Import": -4999.1111,
    "Current.Offered": -4999.1111,
    Frequency: 99.1111,
    SoC: 99.1111,
  }).flatMap(([measurand, value]) => of(measurand, value));
  for (let connectorId = 0; connectorId < 100; connectorId++) {
    it.status("SuspendedEVSE", { connectorId, errorCode: wide("E") });
    for (const sampled of [
      registers(0),
      registers(1),
      registers(999_999_999_999),
      [...values, ...registers(999_999_999_999)],
    ])
      it.meter(Number.MAX_SAFE_INTEGER - connectorId, sampled, { connectorId });
    it.call("DataTransfer", {
      vendorId: "sunbridge",
      messageId: "Vehicle",
      data: { connectorId, id: wide("V"), capacityWh: 1e7 },
    });
  }
  const link = { reachable: false, since: it.now, reason: "CHARGER_ABSENT" };
  const shadow = { ...it.head(), link, heartbeatSeconds: 86_400, defaultCapacityWh: 1e7 };
  expect(Object.keys(shadow.connectors)).toHaveLength(MAX_CONNECTORS + 1);
  expect(shadow.connectors[8]).toMatchObject({ L3_V: 1999.111, session: { partial: true, capacityWh: 1e7 } });
  expect(Buffer.byteLength(JSON.stringify(shadow))).toBeLessThan(7168);
});

test("no run of messages makes a handler throw, or gives a shadow that the cloud would change", () => {
  const junk = (...usual) =>
    fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom(...usual) },
      { weight: 1, arbitrary: fc.jsonValue({ maxDepth: 1 }) },
    );
  const timestamp = junk("2026-03-14T00:00:00Z", "2026-03-13T00:00:00", "2031-01-01T00:00:00+02:00");
  const sampled = fc.record({
    value: junk("0", "7.5", "-3000", "1e7", 5000),
    measurand: junk(
      undefined,
      "Power.Active.Import",
      "Power.Active.Export",
      "SoC",
      "Voltage",
      "Current.Import",
      "Current.Export",
    ),
    unit: junk(undefined, undefined, "kW", "__proto__", "constructor"),
    phase: junk(undefined, "L1", "L2-N"),
  });
  const meterValue = fc.array(fc.record({ timestamp, sampledValue: fc.array(sampled, { maxLength: 4 }) }), {
    maxLength: 2,
  });
  const params = fc.record({
    timestamp,
    meterValue,
    transactionData: meterValue,
    connectorId: junk(0, 1, 1, 2),
    errorCode: junk("NoError"),
    status: junk("Available", "Preparing", "Charging", "Faulted"),
    transactionId: junk(1, 2, -1),
    meterStart: junk(0, 5000),
    meterStop: junk(0, 6000),
    idTag: junk("A"),
    chargePointVendor: junk("V"),
  });
  const action = fc.constantFrom(
    "BootNotification",
    "StatusNotification",
    "StartTransaction",
    "StopTransaction",
    "MeterValues",
  );
  const path = join(scratchFolder(), "state.json");
  const property = fc.property(fc.array(fc.tuple(action, params), { maxLength: 12 }), (messages) => {
    const it = desk(path);
    for (const [name, payload] of messages) it.call(name, payload);
    const head = JSON.parse(JSON.stringify(it.head()));
    expect(parseChargerHead(head)).toEqual(head);
    expect(derDataSchema.parse({ charger: it.der() }).charger).toEqual(it.der());
  });
  fc.assert(property, { numRuns: 200 });
});

describe("another charger under the same id", () => {
  const boot = (it, chargePointSerialNumber) =>
    it.call("BootNotification", { chargePointVendor: "Maker", chargePointSerialNumber });
  const swaps = (it) => it.events.filter(({ change }) => change === "replaced").map(({ reason }) => reason);

  test.each([20_000, 7_000_000])("starts afresh at %i Wh, with an event", (wh) => {
    const it = desk();
    boot(it, "A1");
    it.meter(it.arrive(1_000_000), [energy(1_000_500)]);
    const old = it.head();
    boot(it, "B2");
    it.meter(it.arrive(wh), [energy(wh + 300)]);
    it.restart();
    it.station.catchUp({ ...old, ts: it.now });
    expect(it.der()).toMatchObject({ total_import_Wh: wh + 300, session_import_Wh: 300 });
    expect(swaps(it)).toEqual(["Maker B2 has taken the place of Maker A1"]);
  });

  test.each(["a-1", "000", undefined])("is not shown by the serial number %s after A1", (serial) => {
    const it = desk();
    boot(it, "A1");
    it.meter(it.arrive(0), [energy(500)]);
    boot(it, serial);
    expect([it.der().total_import_Wh, swaps(it)]).toEqual([500, []]);
  });

  const box = (chargeBoxSerialNumber) => ({ chargePointSerialNumber: "", chargeBoxSerialNumber });
  const make = (chargePointVendor, chargePointModel) => ({ chargePointVendor, chargePointModel });
  test.each([
    ["the box's serial number, beside a blank one", [box("A1"), box("B2")], 1],
    ["a serial number, across a start without one", [box("A1"), box("0"), box("A1"), box(""), box("B2")], 1],
    ["make and model, without serial numbers", [make("M", "X"), make("N", "Y")], 1],
    ["no new name for the maker alone", [make("Chargedot", "X"), make("ABB", "X")], 0],
    ["no new names for one serial number", ["M", "N"].map((at) => ({ ...make(at, at), ...box("A1") })), 0],
  ])("is shown by %s", (_, boots, count) => {
    const it = desk();
    for (const params of boots) it.call("BootNotification", params);
    expect(swaps(it)).toHaveLength(count);
  });
});

describe("a meterStart of 0 beside a lifetime register", () => {
  test("does not count the lifetime twice after a meterStop of the transaction's own energy", () => {
    const it = desk();
    it.meter(undefined, [energy(20_000)]);
    it.stop(it.arrive(0), 50, { reason: "EVDisconnected" });
    it.meter(it.arrive(0), [energy(20_150)]);
    expect(it.der()).toMatchObject({ total_import_Wh: 20_150, session_import_Wh: 100 });
  });

  test("remembers across a restart that only its meterStop counts from 0", () => {
    const it = desk();
    it.meter(undefined, [energy(100)]);
    it.stop(it.arrive(0), 50, { reason: "EVDisconnected" });
    it.restart();
    it.stop(it.arrive(0), 900, { reason: "EVDisconnected" });
    it.meter(it.arrive(0), [energy(1100)]);
    expect(it.der()).toMatchObject({ total_import_Wh: 1100, session_import_Wh: 50 });
  });

  test("does not give a waiting vehicle the last one's energy", () => {
    const it = desk();
    it.meter(undefined, [energy(3_000_000)]);
    it.status("Preparing");
    it.pass(1);
    it.meter(undefined, [energy(3_004_000)]);
    expect(it.der()).toMatchObject({ total_import_Wh: 3_004_000, session_import_Wh: 0 });
  });
});
