import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { derDataSchema } from "../../../../telemetry/index.js";
import { chargerRig, PASSWORD } from "../../../support/charger-rig.js";
import { installed, runCli, scratchFolder, startCli } from "../../../support/processes.js";
import { rig, sharedStandIn } from "../../../support/rig.js";

const aws = sharedStandIn();

const started = async (options) => (await chargerRig(aws, options)).start();
const warnings = (it) =>
  it.logged.filter(({ code }) => code?.startsWith("OCPP")).map(({ message }) => message);
const configured = (it) =>
  expect.poll(() => it.logged.some(({ message }) => / sends /.test(message))).toBe(true);
const meterValues = (sampledValue) => ({
  connectorId: 1,
  meterValue: [{ timestamp: new Date().toISOString(), sampledValue }],
});

test("a session becomes an array-free shadow, telemetry, events and history", async () => {
  const it = await started({ charger: { defaultCapacityWh: 50_000 } });
  const charger = await it.simulate();
  await configured(it);
  await it.shows({
    connected: false,
    charging: false,
    W: 0,
    total_import_Wh: 1_000_000,
    session_import_Wh: 0,
  });

  charger.plug({ watts: 6900, givesSoc: true });
  charger.advance(3600);
  await it.shows({ session_import_Wh: 6900 });
  await expect.poll(() => it.head().ts - it.der().timestamp).toBe(0);
  const phase = (L) => ({ [`${L}_V`]: 230, [`${L}_A`]: 10, [`${L}_W`]: 2300 });
  expect(it.der()).toEqual({
    type: "charger",
    make: "Sunbridge",
    timestamp: it.head().ts,
    read_time_ms: it.head().readMs,
    W: 6900,
    offered_A: 16,
    ...phase("L1"),
    ...phase("L2"),
    ...phase("L3"),
    connected: true,
    charging: true,
    vehicle_id: null,
    vehicle_SoC_fract: 0.52,
    SoC_source: "vehicle",
    vehicle_capacity_Wh: 50_000,
    capacity_source: "default",
    total_import_Wh: 1_006_900,
    total_export_Wh: 0,
    session_import_Wh: 6900,
    session_export_Wh: 0,
  });
  for (const patch of it.patches("charger_wallbox")) expect(JSON.stringify(patch)).not.toContain("[");

  const env = aws.env;
  const [got, listed, set] = await Promise.all([
    runCli(["get", it.address], { env }),
    runCli(["history", it.address], { env }),
    it.client.set(it.address, "802.SetOp", "CONNECT").catch((error) => error),
  ]);
  expect(got.stdout).toMatch(/Connector 1 +Charging, 6900 W, 6.9 kWh charged/);
  expect(listed.stdout).toMatch(/charger +6900 W +52 % \(vehicle\) +6.9 kWh/);
  expect(set.code).toBe("DEVICE_IS_CHARGER");
  expect(await it.client.charger(it.address)).toMatchObject({ status: "live", der: { charger: it.der() } });

  charger.unplug();
  await it.shows({
    connected: false,
    W: 0,
    session_import_Wh: 0,
    vehicle_SoC_fract: null,
    SoC_source: "unknown",
  });
  await expect.poll(() => it.events().find(({ name }) => name === "Stopped")).toMatchObject({ value: 6900 });
  await expect.poll(it.history).toEqual(expect.arrayContaining(it.telemetry()));
  for (const der of it.telemetry()) expect(derDataSchema.parse(der)).toEqual(der);
  expect(warnings(it)).toEqual([]);
});

test.each([
  [["kilo", "hertz", "whitespace", "zoneless", "wrong-clock"]],
  [["bare", "connector-zero", "stubborn"]],
  [["repeats-begin", "named-trigger", "silent"]],
])("a charger with the quirks %j gives the same numbers", async (quirks) => {
  const it = await started();
  const charger = await it.simulate({ quirks, v2g: true });
  await configured(it);
  charger.plug({ watts: 6900 });
  // Export counts from the first sample, which a silent charger gives only when asked.
  await it.shows({ W: 6900 });
  charger.advance(1800);
  charger.setPower(-3450);
  charger.advance(720);
  await it.shows({ W: -3450, L2_A: -5, charging: true, session_import_Wh: 3450, session_export_Wh: 690 });
  expect(it.der()).toMatchObject({ total_import_Wh: 1_003_450, total_export_Wh: 690 });
  expect(Math.abs(it.der().timestamp - Date.now())).toBeLessThan(60_000);
});

test("a simulated charger that waits to be asked, and counts from 0, adds its sessions up", async () => {
  const it = await started({ charger: { remoteStart: true } });
  const charger = await it.simulate({ quirks: ["remote-start", "from-zero"] });
  await it.shows({ total_import_Wh: 1_000_000 });
  for (const total_import_Wh of [1_001_000, 1_002_000]) {
    charger.plug({ watts: 6000 });
    expect(charger.watts).toBe(0);
    await expect.poll(() => charger.watts).toBe(6000);
    charger.advance(600);
    await it.shows({ total_import_Wh, session_import_Wh: 1000 });
  }
});

test("at a slow cadence, a status and the first power after it do not wait", async () => {
  const it = await started({ charger: { reportSeconds: 3600 } });
  const charger = await it.simulate();
  await configured(it);
  charger.plug({ watts: 6900 });
  await it.shows({ charging: true, W: 6900 });
});

test("two connectors add up, and a fault is an alarm", async () => {
  const it = await started();
  const charger = await it.simulate({ connectors: 2 });
  charger.plug({ watts: 3000 }, 1);
  charger.plug({ watts: 6000 }, 2);
  charger.advance(1200);
  await it.shows({ W: 9000, session_import_Wh: 3000, total_import_Wh: 3_003_000 });
  charger.setFault("GroundFailure", 2);
  await it.shows({ W: 3000 });
  await expect
    .poll(() => it.events().find(({ kind }) => kind === "alarm"))
    .toMatchObject({
      name: "GroundFailure",
      change: "raised",
      severity: "alarm",
      point: "connector[2].error",
    });
});

test("a session survives a killed agent, and then a lost state folder", async () => {
  const it = await chargerRig(aws);
  const agent = it.spawn();
  await expect.poll(() => agent.stderr).toContain("listening");
  const charger = await it.simulate();
  charger.plug({ watts: 6000 });
  charger.advance(600);
  await it.shows({ session_import_Wh: 1000 });
  const { id, transaction } = it.head().connectors[1].session;

  agent.child.kill("SIGKILL");
  await agent.exited;
  charger.advance(600);
  await it.start();
  await it.shows({ session_import_Wh: 2000 });

  await it.stop();
  rmSync(join(it.folder, "state"), { recursive: true });
  charger.advance(600);
  await it.start();
  await it.shows({ session_import_Wh: 3000, W: 6000 });
  expect(it.head().connectors[1].session).toMatchObject({ id, transaction });
  const totals = (await it.history()).flatMap(({ charger }) => charger.total_import_Wh ?? []);
  expect(totals).toEqual(totals.toSorted((a, b) => a - b));
});

test("a charger that was away for hours is lost, comes back, and its queue is not taken for the present", async () => {
  const it = await started();
  let agoMs = 0;
  const charger = await it.simulate({ now: () => Date.now() - agoMs });
  charger.plug({ watts: 6000 });
  await it.shows({ W: 6000 });
  const first = it.head().connectors[1].session.id;
  await charger.uplink.close();
  await expect.poll(() => it.head().link).toMatchObject({ reachable: false, reason: "CHARGER_ABSENT" });

  const lostAt = it.head().link.since;
  agoMs = 7_200_000;
  charger.advance(600);
  charger.unplug();
  agoMs = 0;
  await charger.uplink.connect();
  await it.shows({ connected: false, W: 0, total_import_Wh: 1_001_000 });
  charger.plug({ watts: 3000 });
  charger.advance(600);
  await it.shows({ W: 3000, session_import_Wh: 500 });
  expect(it.head().connectors[1].session.id).not.toBe(first);
  const afterwards = it.telemetry().filter(({ charger }) => charger.timestamp > lostAt);
  expect(afterwards.map(({ charger }) => charger.W)).not.toContain(6000);
  await expect
    .poll(() =>
      it
        .events()
        .flatMap(({ kind, change }) => (kind === "device" ? [change] : []))
        .slice(-2),
    )
    .toEqual(["lost", "back"]);
});

test("cars charge while the cloud is down, and the history is filled in afterwards", async () => {
  const it = await chargerRig(aws);
  const online = it.offline();
  await it.start();
  const charger = await it.simulate();
  charger.plug({ watts: 6000 });
  charger.advance(600);
  await charger.uplink.sent();
  expect(charger.sockets[0].transaction.id).toBeGreaterThan(0);
  await charger.uplink.close();
  await expect.poll(() => it.status().link?.reachable).toBe(false);
  online();
  await expect
    .poll(async () => (await it.history()).at(-1)?.charger)
    .toMatchObject({ W: 6000, session_import_Wh: 1000 });
  expect(it.telemetry()).toEqual([]);
});

test("cars charge with a state folder that cannot be written", async () => {
  const it = await chargerRig(aws);
  writeFileSync(join(it.folder, "state"), "");
  await it.start();
  const charger = await it.simulate();
  charger.plug({ watts: 6000 });
  charger.advance(600);
  await it.shows({ W: 6000, session_import_Wh: 1000 });
  expect(it.faults()).toContain("DISK_UNWRITABLE");
});

test("power that has gone stale is withdrawn", async () => {
  const it = await started({ charger: { staleSeconds: 0.5 } });
  const { call } = await it.socket();
  await call("StatusNotification", { connectorId: 1, status: "Charging", errorCode: "NoError" });
  await expect
    .poll(async () => {
      await call("MeterValues", meterValues([{ measurand: "Power.Active.Import", value: "7000" }]));
      return it.telemetry().map(({ charger }) => charger.W);
    })
    .toContain(7000);
  await expect.poll(() => it.der().W).toBeUndefined();
  expect(it.der().connected).toBe(true);
});

test("an unknown id, a wrong password and another protocol are refused, and no password is logged", async () => {
  const it = await started();
  for (const attempt of [{ id: "CP9" }, { password: "guess" }, { password: "" }])
    await expect(it.socket(attempt)).rejects.toThrow("401");
  await expect(it.socket({ protocol: "ocpp2.0.1" })).rejects.toThrow("400");
  await expect(it.socket({ id: "%zz" })).rejects.toThrow();
  await expect(it.simulate({ password: "guess" })).rejects.toMatchObject({ code: "OCPP_CONNECT_FAILED" });
  expect(warnings(it).join()).toMatch(/no charger in the config has this id.*password is wrong.*OCPP 1.6J/);
  expect(JSON.stringify(it.logged)).not.toMatch(/guess|sesame/);
  expect(await (await it.socket()).call("Heartbeat", {})).toHaveProperty("currentTime");
});

test("a malformed frame gets an error, and one over 256 KB closes only its own connection", async () => {
  const it = await started();
  const [{ socket, send, call }, other] = [await it.socket(), await it.socket({ id: "CP2" })];
  for (const frame of ["{", "{}", "[9]", '[2,"a",5,{}]', '[2,"b","Reboot",{}]', '[2,"c","MeterValues",[]]'])
    expect((await send(frame)).join()).toMatch(/^4,[^,]+,(FormationViolation|NotImplemented),/);
  const power = { measurand: "Power.Active.Import", value: "7000" };
  await call("MeterValues", meterValues([{ measurand: "Voltage", phase: "L1", value: "high" }, null, power]));
  await it.shows({ W: 7000 });
  expect(it.der()).not.toHaveProperty("L1_V");

  expect(await call("DataTransfer", { vendorId: "x", data: "x".repeat(255 * 1024) })).toEqual({
    status: "UnknownVendorId",
  });
  socket.send("x".repeat(256 * 1024 + 1));
  expect((await once(socket, "close"))[0]).toBe(1009);
  await other.call("MeterValues", meterValues([power]));
  await it.shows({ W: 7000 }, "spare");
  expect(warnings(it).join()).toMatch(/malformed frame.*skipped Voltage: "high".*over 256 KB/);
});

test("only listed tags charge, once there is a list", async () => {
  const it = await started({ ocpp: { tags: ["04a1"] } });
  const charger = await it.simulate();
  for (const [tag, watts] of [
    ["04A1", 5000],
    ["FFFF", 0],
  ]) {
    charger.plug({ tag, watts: 5000 });
    await charger.uplink.sent();
    expect(charger.watts).toBe(watts);
  }
});

test.skipIf(!installed("openssl"))("with a certificate, chargers connect over TLS", async () => {
  const folder = scratchFolder();
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=agent";
  spawnSync("openssl", [
    ...request.split(" "),
    "-addext",
    "subjectAltName=IP:127.0.0.1",
    "-out",
    cert,
    "-keyout",
    key,
  ]);
  const it = await started({ ocpp: { tls: { cert, key } } });
  await it.simulate({ ca: readFileSync(cert, "utf8") });
  await it.shows({ connected: false });
});

test("a port in use is one line", async () => {
  const it = await chargerRig(aws);
  const squatter = createServer().listen(it.port, "127.0.0.1");
  onTestFinished(() => void squatter.close());
  const { code, stderr } = await it.spawn().exited;
  expect(code).toBe(1);
  expect(stderr).toMatch(/^[^\n]*OCPP_LISTEN_FAILED.*the port is in use[^\n]*\n$/);
});

test("`simulate --preset charger` charges a car, and obeys what is typed", async () => {
  const it = await started();
  const flags = ["--url", `${it.url}/CP1`, "--password", PASSWORD, "--v2g", "--soc"];
  const simulator = startCli(["simulate", "--preset", "charger", ...flags], {
    input: "power -2300\ndance\n",
  });
  await it.shows({ W: -2300, SoC_source: "vehicle" });
  simulator.child.kill("SIGTERM");
  expect(await simulator.exited).toMatchObject({ code: 0, stderr: expect.stringContaining("LINE_INVALID") });
});

test("an agent with no charger loads nothing of OCPP", async () => {
  const it = await rig(aws);
  const hooks = `import { appendFileSync } from "node:fs";
    export const load = (url, context, next) => (appendFileSync(process.env.LOADED, url + "\\n"), next(url, context));`;
  const [register, LOADED] = [join(it.folder, "register.mjs"), join(it.folder, "loaded")];
  writeFileSync(join(it.folder, "hooks.mjs"), hooks);
  writeFileSync(register, `(await import("node:module")).register("./hooks.mjs", import.meta.url);`);
  it.spawn({ env: { NODE_OPTIONS: `--import=${register}`, LOADED } });
  await expect.poll(() => it.head()?.ts).toBeDefined();
  const loaded = readFileSync(LOADED, "utf8");
  expect(loaded).toContain("dist/device/agent.js");
  expect(loaded).not.toMatch(/ocpp-rpc|dist\/.*(ocpp|charger|vehicles)/);
});
