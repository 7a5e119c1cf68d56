import { expect, test } from "vitest";
import { modelsOf, namedValues } from "../../../shadow-sunspec/index.js";
import { withClient } from "./wire.js";

const named = (device, id, instance = 0) => modelsOf(namedValues(device.document()), id)[instance];
const battery = (device) => named(device, 802).fixed;

test("SetOp opens and closes the contactors, by either write function", async () => {
  const { device, write, at } = await withClient();
  const heard = [];
  device.onWrite(({ point, value }) => heard.push([point, value]));
  expect(await write(at(802, "SetOp"), 2)).toBe("ok");
  device.advance(1);
  expect(battery(device)).toMatchObject({
    State: "DISCONNECTED",
    SetOp: "DISCONNECT",
    W: 0,
    A: 0,
    ChaSt: "OFF",
  });
  expect(named(device, 803).fixed.NStrCon).toBe(0);
  expect(await write(at(802, "SetOp"), [1, 2])).toBe("ok");
  expect(battery(device)).toMatchObject({ State: "CONNECTED", ChaSt: "DISCHARGING" });
  expect(heard).toEqual([
    ["802.SetOp", 2],
    ["802.SetOp", 1],
    ["802.SetInvState", 2],
  ]);
  expect(device.requests.map(({ fn }) => fn)).toEqual([6, 16]);
});

test("a string command shows in 803 and 804, and clears itself when done", async () => {
  const { device, write, at } = await withClient("container", { commandSeconds: 2 });
  const string = () => ({ ...named(device, 803).repeating[2], ...named(device, 804, 2).fixed });
  await write(at(804, "SetEna", { instance: 2 }), 2);
  device.advance(1);
  expect(string()).toMatchObject({ SetEna: 2, St: ["STRING_ENABLED", "CONTACTOR_STATUS"] });
  device.advance(1);
  expect(string()).toMatchObject({ SetEna: 0, St: [], StrSt: [], A: 0, StrA: 0, StrDisRsn: "EXTERNAL" });
  expect(named(device, 803).fixed.NStrCon).toBe(7);

  const command = async (name) => {
    await write(at(803, name, { repeat: 2 }), 1);
    device.advance(2);
  };
  await command("StrSetCon");
  expect(string()).toMatchObject({ StrSetCon: 0, ConFail: "STRING_NOT_ENABLED", St: [] });
  await command("StrSetEna");
  await command("StrSetCon");
  expect(string()).toMatchObject({ ConFail: "NO_FAILURE", St: ["STRING_ENABLED", "CONTACTOR_STATUS"] });
  expect(device.writes.map(({ point }) => point).slice(0, 2)).toEqual(["804[2].SetEna", "803.StrSetCon[2]"]);
});

test("a reserve stops the discharge, and reserves must stay in order", async () => {
  const { device, write, at } = await withClient();
  expect(await write(at(802, "SoCRsvMin"), 960)).toBe(3);
  expect(await write(at(802, "SoCRsvMin"), 40)).toBe(3);
  expect(await write(at(802, "SocRsvMax"), [990, 960])).toBe("ok");
  expect(battery(device)).toMatchObject({ SoCRsvMin: 96, W: 0, ChaSt: "EMPTY" });
});

test("what cannot be written is refused, and nothing of that request lands", async () => {
  const { device, write, at } = await withClient();
  const before = device.document();
  expect(await write(at(802, "SoC"), 1)).toBe(2);
  expect(await write(100, 1)).toBe(2);
  expect(await write(at(802, "SetOp"), 3)).toBe(3);
  expect(await write(at(802, "CtrlHb"), 65535)).toBe(3);
  expect(await write(at(802, "SetOp"), [2, 1, 0])).toBe(2);
  expect([device.document(), device.writes]).toEqual([before, []]);

  device.set("802.LocRemCtl", 1);
  expect([await write(at(802, "SetOp"), 2), await write(at(802, "CtrlHb"), 1)]).toEqual([4, "ok"]);
  device.swap("hybrid");
  expect([await write(at(124, "VAChaMax"), 1), await write(at(124, "MinRsvPct"), 200)]).toEqual([2, "ok"]);
});

test("a latched alarm needs its cause gone and then AlmRst", async () => {
  const { device, write, at } = await withClient();
  device.raise("OVER_TEMP_ALARM", { latch: true });
  device.raise("OVER_TEMP_WARNING");
  await write(at(802, "AlmRst"), 1);
  expect(battery(device)).toMatchObject({ Evt1: ["OVER_TEMP_ALARM", "OVER_TEMP_WARNING"], AlmRst: 0 });
  for (const alarm of ["OVER_TEMP_ALARM", "OVER_TEMP_WARNING"]) device.clear(alarm);
  expect(battery(device).Evt1).toEqual(["OVER_TEMP_ALARM"]);
  await write(at(802, "AlmRst"), 1);
  expect(battery(device).Evt1).toEqual([]);
});

test("an alarm on a string shows on that string alone", async () => {
  const { device } = await withClient("container");
  device.raise("GROUND_FAULT", { string: 3, trip: true });
  expect(named(device, 803).repeating[3]).toMatchObject({
    StrEvt1: ["GROUND_FAULT"],
    StrSt: ["STRING_ENABLED"],
  });
  const events = [named(device, 804, 3), named(device, 804, 2), named(device, 802)].map(
    ({ fixed }) => fixed.Evt1,
  );
  expect(events).toEqual([["GROUND_FAULT"], [], []]);
});

test("the watchdog trips when CtrlHb stands still, and the way back is heartbeat, reset, connect", async () => {
  const { device, write, at } = await withClient("evault", { watchdogSeconds: 3 });
  const beat = async (value) => {
    await write(at(802, "CtrlHb"), value);
    device.advance(2);
    return battery(device).State;
  };
  device.advance(60);
  expect([await beat(1), await beat(2), await beat(2)]).toEqual(["CONNECTED", "CONNECTED", "FAULT"]);
  await write(at(802, "SetOp"), 1);
  expect(battery(device)).toMatchObject({ State: "FAULT", W: 0, Evt1: ["COMMUNICATION_ERROR"] });
  await beat(3);
  await write(at(802, "AlmRst"), 1);
  expect(battery(device)).toMatchObject({ State: "DISCONNECTED", Evt1: [] });
  await write(at(802, "SetOp"), 1);
  expect(battery(device).State).toBe("CONNECTED");
});
