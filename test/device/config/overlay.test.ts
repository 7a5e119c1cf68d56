import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../../device/config/load.js";
import { applyOverlay } from "../../../device/config/overlay/apply.js";
import { emptyOverlay, writeOverlay } from "../../../device/config/overlay/file.js";
import { loadOverlay, overlayPath } from "../../../device/config/overlay/load.js";
import { deviceSchema } from "../../../device/config/schema.js";
import { edit, parseArgs } from "../../../device/jobs/configure/edit.js";
import { scratchFolder } from "../../support/processes.js";

const at = (port, query = "unit=1") => `tcp://127.0.0.1:${port}?${query}`;
const DEVICES = {
  meter: { source: at(1), deadbands: { V: 1 } },
  written: { source: at(2), writable: ["802.SetOp"] },
  sent: { source: at(3), dispatch: { maxChargeW: 1, maxDischargeW: 1 } },
  beating: { source: at(4), controllerHeartbeat: true },
  wired: { source: "rtu:///dev/ttyUSB90?unit=1" },
  filed: { source: at(5, "profile=own.yaml") },
};

function localConfig(devices = DEVICES, folder = scratchFolder(), more = {}) {
  const file = join(folder, "agent.yaml");
  const listed = Object.entries(devices).map(([name, device]) => ({ name, ...device }));
  const config = { thing: "t", endpoint: "127.0.0.1", cert: "c", key: "k", devices: listed, ...more };
  writeFileSync(file, JSON.stringify(config));
  return loadConfig(file);
}

const pairs = (settings) => settings.map((one) => one.split(/(?<=^[^=]*)=/));
const edited = (local, { set = [], ...args }, before = []) =>
  edit(local, before, parseArgs({ set: pairs(set), ...args }));
const applied = (local, args, before) => applyOverlay(local, edited(local, args, before));
const device = ({ devices }, name) => devices.find((one) => one.name === name);

test("settings are read as the local file's are, and go over it", () => {
  const local = localConfig();
  const set = [
    "meter.profile=sma",
    `meter.source=${at(9)}`,
    "meter.reportSeconds=60",
    "meter.deadbands.805.CellV=0.002",
    "meter.meterReversed=yes",
    "written.batteryPositive=Discharge",
    "sent.pollSeconds=0.5",
    "sent.ratings.breakerA=63",
    "beating.deadbands=0",
    "filed.reportSeconds=5",
    "p1.source=p1:///dev/serial/by-id/usb-FTDI-if00",
  ];
  const result = applied(local, { set, remove: ["wired"] });
  expect(result.setAside).toEqual([]);
  expect(result.inForce.toSorted()).toEqual([...set, "remove wired"].toSorted());
  expect(device(result, "meter")).toEqual({
    ...device(local, "meter"),
    source: at(9, "unit=1&profile=sma"),
    reportSeconds: 60,
    deadbands: { V: 1, "805.CellV": 0.002 },
    meterReversed: true,
  });
  expect(device(result, "written")).toEqual({ ...device(local, "written"), batteryPositive: "discharge" });
  expect(device(result, "beating")).toMatchObject({ deadbands: 0, controllerHeartbeat: true });
  expect(device(result, "p1")).toMatchObject({ pollSeconds: 1, writable: [] });
  expect(device(result, "wired")).toBeUndefined();

  const less = applied(local, { unset: ["meter.deadbands", "meter.source"] }, result.kept);
  expect(device(less, "meter")).toMatchObject({ source: at(1, "unit=1&profile=sma"), deadbands: { V: 1 } });
  expect(applied(local, { unset: [...Object.keys(DEVICES), "p1"] }, result.kept).devices).toEqual(
    local.devices,
  );
});

test("of a device's keys, only these can be set at all", () => {
  const local = localConfig();
  const isBarred = (key) =>
    /cannot be set from afar|another name/.test(applied(local, { set: [`meter.${key}=1`] }).setAside[0]);
  expect(
    Object.keys(deviceSchema.shape)
      .filter((key) => !isBarred(key))
      .join(" "),
  ).toBe(
    "source pollSeconds reportSeconds sampleSeconds detailSeconds heartbeatSeconds deadbands batteryPositive " +
      "meterPositive meterReversed meterIndex hasPv health ratings",
  );
});

test.each([
  ["meter.writable=802.SetOp", "cannot be set from afar"],
  ["sent.dispatch.maxChargeW=9000", "cannot be set from afar"],
  ["beating.controllerHeartbeat=false", "cannot be set from afar"],
  ["meter.endpoint=127.0.0.1", "cannot be set from afar"],
  [`written.source=${at(9)}`, "may write to this device"],
  [`written.modbus=${at(9)}`, "another name for source"],
  [`beating.source=${at(9)}`, "may write to this device"],
  ["sent.profile=sma", "may write to this device"],
  ["sent.batteryPositive=charge", "may write to this device"],
  ["written.hasPv=false", "may write to this device"],
  ["written.ratings.inverterW=90000", "may write to this device"],
  ["sent.pollSeconds=2", "cannot be polled less often"],
  ["beating.pollSeconds=2", "cannot be polled less often"],
  ["meter.pollSeconds=0,5", "with no unit, comma or space"],
  ["meter.unit=2", "part of the source"],
  ["my.meter.pollSeconds=2", "has no dots"],
  [`new.source=${at(4, "unit=2&timeoutMs=60000")}`, "on the line of beating"],
  [`meter.source=${at(3, "unit=2")}`, "on the line of sent"],
  ["new.source=p1+tcp://127.0.0.1:2", "on the line of written"],
  ["new.source=p1:///dev/ttyUSB90", "shares none"],
  ["new.source=rtu:///dev/ttyUSB90?baud=19200&unit=2", "is used both with"],
  ["new.source=dump.json", "not a file"],
  ["new.source=/dev/../dev/ttyUSB90", "not a file"],
  ["new.source=rtu:///dev/serial/by-id/../../../tmp/key", "not a file"],
  ["new.source=p1:///dev/tty1", "not a file"],
  ["meter.profile=own.yaml", "built-in"],
  [`meter.source=${at(1, "pro%66ile=own.yaml")}`, "built-in"],
  ["filed.profile=other.yaml", "built-in"],
  [`twin.source=${at(9)}`, "uses that name itself"],
  ["new.pollSeconds=5", "no such device"],
  ["meter.reportSecs=5", "Write reportSeconds"],
  ["meter.__proto__=5", "not a setting"],
  ["meter.deadbands.__proto__=5", "no SunSpec point has the unit"],
  ["meter.reportSeconds=soon", "reportSeconds must be a number"],
  ["meter.sampleSeconds=30", "is above reportSeconds"],
  ["meter.profile=smaa", "one of solaredge"],
])("%s is refused", (setting, reason) => {
  const local = localConfig();
  const { devices, setAside, kept } = applied(local, { set: [setting] });
  expect(setAside).toEqual([expect.stringContaining(reason)]);
  expect([devices, kept]).toEqual([local.devices, []]);
});

test("a setting that is no longer valid is set aside alone", () => {
  const set = ["meter.batteryPositive=charge", "meter.sampleSeconds=8"];
  const { kept } = applied(localConfig(), { set });
  expect(applyOverlay(localConfig({ meter: { ...DEVICES.meter, reportSeconds: 5 } }), kept)).toMatchObject({
    inForce: ["meter.batteryPositive=charge"],
    setAside: [expect.stringMatching(/^meter.sampleSeconds=8: sampleSeconds is above/)],
  });
});

test.each([
  ["meter.profile=sma", `meter.source=${at(1, "profile=deye")}`],
  ["meter.deadbands=0", "meter.deadbands.V=2"],
])("%s gives way to a later %s", (first, second) => {
  const local = localConfig();
  expect(applied(local, { set: [second] }, edited(local, { set: [first] })).inForce).toEqual([second]);
});

test("a port is known by any of its names", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "port"), "");
  symlinkSync(join(folder, "port"), join(folder, "alias"));
  const local = localConfig({
    written: { ...DEVICES.written, source: `rtu://${folder}/port?unit=1` },
    other: { source: `rtu://${folder}/alias?unit=2` },
  });
  const { setAside } = applied(local, { set: [`new.source=rtu://${folder}/alias?unit=3`] });
  expect(setAside[0]).toContain("on the line of written");
});

test("a device that may be written, the last device and a charger stay", () => {
  for (const name of ["written", "sent", "beating"])
    expect(applied(localConfig(), { remove: [name] }).setAside[0]).toContain("cannot be removed");
  expect(applied(localConfig({ meter: DEVICES.meter }), { remove: ["meter"] }).setAside[0]).toContain(
    "last device",
  );
  const chargers = [{ name: "car", id: "car", passwordless: true }];
  const local = localConfig(DEVICES, undefined, { chargers, ocpp: { listen: "127.0.0.1:9" } });
  expect(() => edited(local, { remove: ["car"] })).toThrow("it is a charger");
  expect(applied(local, { set: [`car.source=${at(9)}`] }).setAside[0]).toContain("it is a charger");
  expect(() => edited(local, { remove: ["meter"], set: [`meter.source=${at(9)}`] })).toThrow("is removed");
});

test("a later local edit wins, and the allow-list holds at each load", async () => {
  const folder = scratchFolder();
  const before = localConfig(DEVICES, folder);
  const set = [
    "meter.reportSeconds=60",
    "meter.detailSeconds=600",
    "meter.batteryPositive=charge",
    `new.source=${at(8)}`,
    `next.source=${at(9)}`,
    "filed.health=false",
  ];
  writeOverlay(before, { ...emptyOverlay(before), devices: edited(before, { set, remove: ["wired"] }) });
  expect((await loadOverlay(before)).setAside).toEqual([]);

  const after = localConfig(
    {
      meter: { ...DEVICES.meter, reportSeconds: 20, dispatch: DEVICES.sent.dispatch },
      wired: { ...DEVICES.wired, controllerHeartbeat: true },
      new: { source: at(9, "unit=2"), writable: ["802.SetOp"] },
    },
    folder,
  );
  const { devices, inForce, setAside } = await loadOverlay(after);
  expect(inForce).toEqual(["meter.detailSeconds=600"]);
  expect(devices).toEqual(after.devices.with(0, { ...after.devices[0], detailSeconds: 600 }));
  expect(setAside).toEqual([
    expect.stringContaining("remove wired: the agent may write to it"),
    expect.stringContaining("meter.reportSeconds=60: the local config has changed"),
    expect.stringContaining("meter.batteryPositive=charge: it bears on"),
    expect.stringMatching(/^new.source=.*the local config has changed/),
    expect.stringContaining("filed.health=false: the local config has changed"),
    expect.stringMatching(/^next.source=.*on the line of new/),
  ]);
});

test.each([
  [(text) => text.slice(0, 40), "not valid JSON"],
  [() => "[]", "is damaged"],
  [(text) => text.replace('"true"', "true"), "is damaged at devices[0].settings[0].value"],
  [(text) => text.replace('"format": 1', '"format": 2'), "has format 2"],
  [(text) => text.replace('"t"', '"other"'), "another thing's"],
  [(text) => text.replace("health", "writeInLocalMode"), "cannot be set from afar"],
])("a spoilt file leaves the local config in force (%#)", async (spoil, reason) => {
  const local = localConfig();
  mkdirSync(local.stateDir);
  writeOverlay(local, { ...emptyOverlay(local), devices: edited(local, { set: ["written.health=true"] }) });
  writeFileSync(overlayPath(local), spoil(readFileSync(overlayPath(local), "utf8")));
  expect(await loadOverlay(local)).toEqual({
    devices: local.devices,
    inForce: [],
    setAside: [expect.stringContaining(reason)],
  });
});
