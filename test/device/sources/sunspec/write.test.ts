import { describe, expect, it } from "vitest";
import { eventually, HASTY, pointOf, requestsOf, rig } from "./rig.js";

async function ready(options = {}, preset = "evault") {
  const parts = await rig(preset, options);
  const { map } = await eventually(() => parts.reader.readRoutine());
  const write = (name, value, id = 802) => parts.reader.write(...pointOf(map, id, name), value);
  const functions = () => parts.device.requests.filter(({ fn }) => fn !== 3).map(({ fn }) => fn);
  return { ...parts, map, write, functions };
}

describe("writing", () => {
  it.each(["tcp", "rtu+tcp"])(
    "takes one request over %s, whatever address the reply names",
    async (framing) => {
      const { reader, device, write } = await ready({ framing, faults: { wrongWriteAddress: true } });
      expect(await requestsOf(reader, () => write("CtrlHb", 7))).toBe(1);
      expect(device.writes).toMatchObject([{ point: "802.CtrlHb", value: 7 }]);
    },
  );

  it("goes ahead of everything queued", async () => {
    const { reader, device, write } = await ready({}, "rack");
    device.requests.length = 0;
    await Promise.all([reader.readAll(), reader.readRoutine(), reader.readModels(["2"]), write("SetOp", 2)]);
    // After the request that was in flight, and the check of the model's header.
    expect(device.requests.findIndex(({ fn }) => fn === 16)).toBe(2);
  });

  it.each([
    [{ noFc16: true }, "", [16, 6, 6]],
    [{ noFc6: true }, "", [16, 16]],
    [{}, "writeFunction=6", [6, 6]],
  ])("finds the function for %j %s", async (faults, settings, expected) => {
    const { device, write, functions } = await ready({ faults, settings });
    await write("CtrlHb", 1);
    await write("CtrlHb", 2);
    expect(functions()).toEqual(expected);
    expect(device.writes.map(({ value }) => value)).toEqual([1, 2]);
  });

  it("reports the device's reason for refusing", async () => {
    const { device, write } = await ready({ faults: { noFc6: true } });
    await expect(write("SetOp", 9)).rejects.toMatchObject({ code: "MODBUS_EXCEPTION", exception: 3 });
    expect(device.writes).toEqual([]);
  });

  it.each([{ lostWriteReply: true }, { reset: true }, { exception: 11 }, { exception: 5 }])(
    "sends once, and says that it may have been written, after %j",
    async (faults) => {
      const { server, write, functions } = await ready({ settings: "timeoutMs=400" });
      server.faults = faults;
      await expect(write("CtrlHb", 2)).rejects.toMatchObject({ code: "MODBUS_WRITE_UNKNOWN" });
      await expect.poll(functions).toEqual([16]);
    },
  );

  it("does not take an adapter's echo for the device's word", async () => {
    const settings = `${HASTY}&writeFunction=6`;
    const { server, write, device } = await ready({ framing: "rtu+tcp", faults: { echo: true }, settings });
    await eventually(() => write("CtrlHb", 5).then(() => true));
    expect(device.writes.at(-1).value).toBe(5);
    server.faults.silence = true;
    await expect(write("CtrlHb", 6)).rejects.toMatchObject({ code: "MODBUS_WRITE_UNKNOWN" });
  });

  it("says that nothing was sent when the device cannot be reached", async () => {
    const { server, reader, write, functions } = await ready();
    await server.close();
    await reader.readRoutine().catch(() => undefined);
    await expect(write("SetOp", 2)).rejects.toMatchObject({ code: "MODBUS_UNREACHABLE" });
    expect(functions()).toEqual([]);
  });

  it("refuses a model that has moved since the last poll", async () => {
    const { server, write, functions } = await ready();
    server.faults.extraModel = true;
    await expect(write("SetOp", 2)).rejects.toMatchObject({ code: "MAP_CHANGED" });
    expect(functions()).toEqual([]);
  });

  it("refuses a map that a poll has seen change", async () => {
    const { server, reader, write, functions } = await ready();
    server.faults.extraModel = true;
    await reader.readRoutine();
    await expect(write("CtrlHb", 2)).rejects.toMatchObject({ code: "MAP_CHANGED" });
    expect(functions()).toEqual([]);
  });

  it.each([
    ["another serial number", ({ device }) => device.set("1.SN", "another")],
    ["a moved model", ({ server }) => (server.faults.extraModel = true)],
  ])("looks again after a break, and refuses %s", async (_, change) => {
    const parts = await ready();
    const { session } = parts.unit;
    parts.server.faults.idleClose = 30;
    await parts.unit.read(40000, 2);
    await expect.poll(() => parts.unit.session).not.toBe(session);
    parts.server.faults = {};
    change(parts);
    await expect(parts.write("CtrlHb", 2)).rejects.toMatchObject({ code: "MAP_CHANGED" });
    expect(parts.functions()).toEqual([]);
  });

  it.each([
    [{ overrun: true }, ["SetOp", 2], "MAP_UNTRUSTED"],
    [{ wrongCount: 5 }, ["StrSetCon", 2, 803], "MAP_UNTRUSTED"],
    [{}, ["SoC", 2], "POINT_UNWRITABLE"],
    [{}, ["SetOp", 65536], "VALUE_INVALID"],
    [{}, ["SetOp", "2"], "VALUE_INVALID"],
  ])("with %j, sends nothing for %j", async (faults, command, code) => {
    const { write, functions } = await ready({ faults });
    await expect(write(...command)).rejects.toMatchObject({ code });
    expect(functions()).toEqual([]);
  });
});
