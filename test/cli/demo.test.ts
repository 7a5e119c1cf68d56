import { expect, test } from "vitest";
import { FAILING_CELL } from "../../cli/demo/failing-cell.js";
import { simulatedWeeks } from "../../cli/demo/weeks.js";
import { storeSimulatedYear } from "../../cli/demo/year.js";
import { unpackDay } from "../../client/summaries/rows.js";
import { createDevice } from "../../local/simulator/index.js";
import { healthReport } from "../../telemetry/health/report.js";
import { derDataSchema } from "../../telemetry/index.js";
import { runCli, startCli } from "../support/processes.js";

test("--json prints nothing but valid, live DERData, the battery's first, and --seconds ends it", async () => {
  const began = Date.now();
  const { code, stdout } = await runCli(["demo", "--seconds", "1", "--json", "--preset", "rack"]);
  const readings = stdout
    .trim()
    .split("\n")
    .map((line) => derDataSchema.strict().parse(JSON.parse(line)));
  expect(code).toBe(0);
  expect(readings[0].battery.V).toBeGreaterThan(800);
  for (const der of readings.flatMap(Object.values)) expect(der.timestamp).toBeGreaterThan(began);
});

test("it shows each reading with its patch, gives the address of a balanced site, and ends on Ctrl-C", async () => {
  const demo = startCli(["demo"]);
  await expect.poll(() => demo.stdout).toMatch(/\d %.+ W .+ V .+ A .+ \d{3} B \/ \d{4} B/);
  const [, origin, token] = /^Dashboard: (http:\/\/127\.0\.0\.1:\d+)\/#token=(\S+)$/m.exec(demo.stderr);
  const api = async (path, options) =>
    (
      await fetch(`${origin}/v1/${path}`, {
        headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
        ...options,
      })
    ).json();

  // A house draws 1.3 to 2.3 kW. A meter that missed the battery or the car would be kilowatts out.
  const isPlausible = ({ balance } = {}) =>
    balance?.charger_W > 4000 && Math.abs(balance.battery_W) > 1500 && Math.abs(balance.load_W - 1800) < 800;
  await expect.poll(() => api("sites/home"), { interval: 250 }).toSatisfy(isPlausible);
  const { devices } = await api("sites/home");
  expect(devices.flatMap(({ ders }) => ders).sort()).toEqual(["battery", "charger", "meter", "pv"]);
  expect(devices[0].der.battery.make).toBe("Fortress");

  expect(demo.stderr).toContain("sunbridge health demo/battery");
  const health = () => api("things/demo/devices/battery/health");
  await expect.poll(async () => (await health()).days.filter((day) => day.simulated).length).toBe(42);
  expect(await health()).toMatchObject({
    battery: { make: "Fortress", model: "eVault", serial: "SIM000001" },
    findings: [{ kind: "weak-cell", cell: 11, worsening: true }],
  });

  const order = { method: "POST", body: JSON.stringify({ watts: 1000, seconds: 60 }) };
  expect(await api("sites/home/dispatch", order)).toMatchObject({ complete: true });
  const follows = ({ balance } = {}) =>
    Math.abs(balance?.battery_W - 1000) < 50 && Math.abs(balance.load_W - 1800) < 800;
  await expect.poll(() => api("sites/home"), { interval: 250 }).toSatisfy(follows);

  const body = JSON.stringify({ point: "802.SetOp", value: "DISCONNECT" });
  expect(await api("things/demo/devices/battery/commands", { method: "POST", body })).toMatchObject({
    outcome: "applied",
  });

  demo.child.kill("SIGINT");
  expect((await demo.exited).code).toBe(0);
});

test("the simulated weeks end at midnight with one failing cell, in summer too", async () => {
  const [stretches, live] = [[], createDevice("evault").document()];
  for await (const day of simulatedWeeks("evault", live, Date.UTC(2026, 6, 15, 13))) stretches.push(day);
  const { findings, until, totals } = healthReport(stretches);
  const [string, module, cell] = FAILING_CELL.evault;
  expect(findings).toMatchObject([{ kind: "weak-cell", string, module, cell, worsening: true }]);
  expect([until, totals.days, totals.gapSeconds]).toEqual([Date.UTC(2026, 6, 15) - 1, 42, 0]);
});

test("the container's failing cell is the one that its preset shows low", () => {
  const { map } = createDevice("container");
  const [string, module, cell] = FAILING_CELL.container;
  expect(["CellVMinStr", "CellVMinMod"].map((name) => map.withId(802)[0].get(name))).toEqual([
    string,
    module,
  ]);
  expect(map.withId(805)[(string - 1) * 16 + module - 1].get("CellVMinCell")).toBe(cell);
});

test("the simulated year is stored newest first, and ends with the last whole quarter before the demo", async () => {
  const [now, stopping, rows] = [Date.parse("2026-06-01T10:20Z"), new AbortController(), []];
  async function change(_key, edit) {
    rows.push(edit());
    stopping.abort();
  }
  const devices = [[{ thing: "demo", device: "battery" }, ["battery"]]];
  await storeSimulatedYear({ change }, { houses: 1, devices, now, until: now, signal: stopping.signal });
  expect(rows.map((row) => unpackDay(row).at(-1).from)).toEqual([Date.parse("2026-06-01T10:00Z")]);
});
