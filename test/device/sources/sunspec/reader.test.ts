import { describe, expect, it } from "vitest";
import { floorOf } from "../../../../bench/floor.js";
import { createDevice } from "../../../../local/simulator/index.js";
import { standardModelIds } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { assemble } from "../../../../shadow-sunspec/codec/assemble.js";
import { encodeRegisters } from "../../../../shadow-sunspec/codec/codec.js";
import { select } from "../../../../shadow-sunspec/shadows/split.js";
import { blocksOf, requestsOf, rig } from "./rig.js";

describe("reading", () => {
  it.each([
    ["evault", 2, 1],
    ["rack", 17, 1],
    ["container", 299, 11],
    ["long-module", 9, 1],
    ["hybrid", 3, 3],
  ])("reads the %s whole in %i requests, and routinely in %i", async (preset, full, routine) => {
    const { reader, device } = await rig(preset);
    const { map } = await reader.readAll();
    device.advance(30);
    const counts = [
      await requestsOf(reader, () => reader.readAll()),
      await requestsOf(reader, () => reader.readRoutine()),
    ];
    expect(counts).toEqual([full, routine]);
    expect(full).toBe(floorOf(map));

    const [all, polled] = [await reader.readAll(), await reader.readRoutine()];
    expect(all.document).toEqual(device.document());
    expect(select(polled.document, map.plan[0])).toEqual(select(device.document(), map.plan[0]));
    expect(Object.keys(polled.document.models)).toEqual(Object.keys(all.document.models));
    expect(polled.map).toBe(map);
  });

  it("polls the strings' alarms, and not their measurements or cells", async () => {
    const { reader, device } = await rig("container");
    await reader.readAll();
    device.raise("OVER_TEMP_ALARM", { string: 5 });
    const models = Object.values((await reader.readRoutine()).document.models);
    const withId = (id) => models.filter((model) => model.id === id);
    expect(withId(804).map(({ fixed }) => fixed.Evt1)).toEqual([0, 0, 0, 0, 0, 2, 0, 0]);
    expect(withId(804)[5].fixed.SoC).toBeUndefined();
    expect(withId(805)[0]).toEqual({ id: 805 });
  });

  it("reads every model of the catalogue, never splitting a number", async () => {
    const ids = standardModelIds.filter((id) => id !== 801);
    const models = assemble(ids.map((mid) => ({ mid }))).values();
    for (const { fixed = {} } of Object.values(models))
      for (const name of ["NPt", "NCrv", "NCrvSet", "NCtl", "NPrt", "NStr", "NMod"])
        if (name in fixed) fixed[name] = 1;
    const long = Object.values(models).find(({ id }) => id === 64411);
    long.fixed.VHarA = "0123456789".repeat(30);
    const { reader, device } = await rig(blocksOf(encodeRegisters({ models })));
    const { document, map } = await reader.readAll();
    expect(document).toEqual(device.document());
    expect(map.models.filter(({ slots }) => slots.length === 0)).toEqual([]);
    expect(document.models[ids.indexOf(64411)].fixed.VHarA).toHaveLength(300);
  });

  it("lets a poll, and then a chosen model, overtake a full read", async () => {
    const { reader, device } = await rig("container");
    await reader.readAll();
    const finished = [];
    const all = reader.readAll().then(() => finished.push("all"));
    const before = device.requestLog.total;
    const [, chosen] = await Promise.all([
      reader.readRoutine().then(() => finished.push("routine")),
      reader.readModels(["1"]).finally(() => finished.push("chosen")),
    ]);
    expect(device.requestLog.total - before).toBeLessThan(30);
    await all;
    expect(finished).toEqual(["chosen", "routine", "all"]);
    expect(chosen.document.models).toEqual({ 1: device.document().models[1] });
  });

  it("shares one scan between calls that overlap", async () => {
    const { reader, device } = await rig("evault");
    const [first, second] = await Promise.all([reader.readRoutine(), reader.readAll()]);
    expect(first.map).toBe(second.map);
    expect(device.requests.filter(({ address }) => address === 40000)).toHaveLength(1);
  });

  it("still asks a device that has nothing to poll", async () => {
    const { reader, server } = await rig(
      blocksOf(encodeRegisters({ models: assemble([{ mid: 1 }]).values() })),
    );
    await reader.readRoutine();
    server.faults.offline = true;
    await expect(reader.readRoutine()).rejects.toThrow(/^MODBUS_/);
  });
});

describe("scale factors that change", () => {
  it("takes a value and its factor from one read", async () => {
    const { reader, device } = await rig("hybrid", { faults: { shiftingScale: "W_SF" } });
    const key = Object.values(device.document().models).findIndex(({ id }) => id === 103);
    device.set("103.W", 1200);
    device.set("103.W_SF", 0);
    const seen = new Set();
    for (let poll = 0; poll < 8; poll++) {
      const { models, sf } = (await (poll % 3 ? reader.readAll() : reader.readRoutine())).document;
      seen.add(`${models[key].fixed.W}e${sf[key].W_SF}`);
    }
    expect([...seen].sort()).toEqual(["1200e0", "120e1"]);
  });

  /** Changes the cells' scale when the last cell is about to be read, `times` times. */
  async function farCell(times) {
    const { reader, device } = await rig("long-module");
    const { map } = await reader.readAll();
    const key = map.models.findIndex(({ id }) => id === 805);
    const last = map.models[key].address + map.models[key].length;
    let power = -3;
    device.onRequest(({ address, count }) => {
      if (address + count < last || times-- <= 0) return;
      power = power === -3 ? -2 : -3;
      device.set("805.CellV_SF", power);
      device.set("805.CellV[199]", 3.3 * 10 ** -power);
    });
    const { models, sf } = (await reader.readAll()).document;
    return [models[key].repeating[199].CellV, sf[key].CellV_SF];
  }

  it("reads a distant value again when its factor moved meanwhile", async () => {
    expect(await farCell(1)).toEqual([330, -2]);
  });

  it("gives no factor rather than a wrong one, when it never settles", async () => {
    expect((await farCell(Infinity))[1]).toBe(-0x8000);
  });
});

describe("a map that changes", () => {
  it("is scanned again as soon as a header moves", async () => {
    const { reader, server, device } = await rig("evault");
    const before = await reader.readRoutine();
    server.faults.extraModel = 64900;
    const after = await reader.readRoutine();
    expect(after.map.models.map(({ id }) => id)).toEqual([1, 64900, 802, 803, 805]);
    expect(after.map.id).not.toBe(before.map.id);
    expect(after.document.models[2]).toEqual(device.document().models[1]);
  });

  it.each([
    ["grows", "evault", "rack"],
    ["shrinks", "rack", "evault"],
  ])("is followed when it %s, and teaches nothing false", async (_, from, to) => {
    const { reader, device, notices } = await rig(from);
    await reader.readAll();
    device.swap(to);
    expect((await reader.readAll()).document).toEqual(device.document());
    expect(notices).toEqual([]);
  });

  it("looks again within a minute at a chain that had no end", async () => {
    const { reader, device, clock } = await rig(
      blocksOf(encodeRegisters(createDevice("evault").document()).slice(0, 134)),
    );
    expect((await reader.readAll()).map.models).toHaveLength(2);
    device.swap("evault");
    clock.ms += 60_000;
    expect((await reader.readAll()).document).toEqual(device.document());
  });

  it("shows a count that changes within the same length", async () => {
    const { reader, server } = await rig("evault");
    await reader.readRoutine();
    server.faults.wrongCount = 999;
    const { map, document } = await reader.readRoutine();
    expect(map.oddities).toEqual([expect.stringContaining("counts 999 repeats but its length holds 1")]);
    expect(Object.keys(document.models[2].repeating)).toEqual(["0"]);
  });

  it("keeps the map through new firmware, whose version shows after a reconnect or ten minutes", async () => {
    const { reader, server, clock } = await rig("evault");
    const { map, document } = await reader.readAll();
    const version = document.models[0].fixed.Vr;
    server.faults = { hangUp: true, times: 1 };
    await reader.readRoutine();
    await reader.readAll();

    server.faults = { newFirmware: true };
    expect((await reader.readAll()).document.models[0].fixed.Vr).toBe(version);
    clock.ms += 600_000;
    expect((await reader.readAll()).document.models[0].fixed.Vr).toBe(`${version}-new`);
    server.faults = { hangUp: true, times: 1 };
    const after = await reader.readRoutine();
    expect(after.document.models[0].fixed.Vr).toBe(version);
    expect(after.map).toBe(map);
  });

  it.each(["0", ""])("keeps the map while a serial number reads %j, but not for another", async (blank) => {
    const { reader, server, device } = await rig("hybrid");
    async function idWith(serial) {
      device.set("1[1].SN", serial);
      server.faults = { reset: true, times: 1 };
      return (await reader.readRoutine()).map.id;
    }
    device.set("1[1].SN", blank);
    const unnamed = (await reader.readRoutine()).map.id;
    const id = await idWith("606111");
    expect(id).not.toBe(unnamed);
    expect([await idWith(blank), await idWith(blank), await idWith("606111")]).toEqual([id, id, id]);
    await idWith(blank);
    expect(await idWith("707222")).not.toBe(id);
  });

  it("tells a replaced device by its serial number, and the same one across restarts", async () => {
    const [one, other] = [await rig("evault"), await rig("evault")];
    const { map } = await one.reader.readRoutine();
    expect((await other.reader.readRoutine()).map.id).toBe(map.id);
    one.server.units[1] = createDevice("evault");
    one.server.units[1].set("1.SN", "another");
    one.server.faults = { reset: true, times: 1 };
    expect((await one.reader.readRoutine()).map.id).not.toBe(map.id);
  });
});
