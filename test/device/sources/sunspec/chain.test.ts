import { describe, expect, it } from "vitest";
import { createDevice } from "../../../../local/simulator/index.js";
import { encodeRegisters } from "../../../../shadow-sunspec/codec/codec.js";
import { scaledValues } from "../../../../shadow-sunspec/values/values.js";
import { blocksOf, eventually, HASTY, rig } from "./rig.js";

const evault = createDevice("evault").document();
const readAll = async (faults, settings) => (await rig("evault", { faults, settings })).reader.readAll();

describe("finding the map", () => {
  it.each([
    [{ base: 0 }, "starts at address 0"],
    [{ base: 50000 }, "starts at address 50000"],
    [{ base: 4096, refusalCode: 3 }, "starts at address 4096"],
    [{ mirror: 0 }],
    [{ shortCommon: true }],
    [{ vendorRegisters: true }],
    [{ noEndMarker: true }, "no end marker"],
    [{ zeroEnd: true }, "ends in 0"],
  ])("reads a device with %j in full, and trusts it", async (faults, oddity) => {
    const { document, map } = await readAll(faults);
    expect(document).toEqual(evault);
    expect(map.oddities).toEqual(oddity ? [expect.stringContaining(oddity)] : []);
    expect(map.untrusted).toBeUndefined();
  });

  it("passes over bases at which the device is silent", async () => {
    const { reader } = await rig("evault", { faults: { base: 50000, silentRefusal: true }, settings: HASTY });
    expect((await eventually(() => reader.readAll())).document).toEqual(evault);
  });

  it("finds such a device when it turns up later", async () => {
    const { reader, server } = await rig("evault", { faults: { silence: true }, settings: "timeoutMs=60" });
    await expect(reader.readAll()).rejects.toMatchObject({ code: "MODBUS_TIMEOUT" });
    server.faults = { base: 0, silentRefusal: true };
    expect((await eventually(() => reader.readAll())).document).toEqual(evault);
  });

  it("takes any other base from the source", async () => {
    await expect(readAll({ base: 40001 })).rejects.toThrow(/SUNSPEC_NOT_FOUND.*SMA 126/);
    expect((await readAll({ base: 40001 }, "base=40001")).document).toEqual(evault);
  });

  it("refuses a device that is not SunSpec", async () => {
    await expect(readAll({ notSunSpec: true })).rejects.toMatchObject({ code: "SUNSPEC_NOT_FOUND" });
  });

  it.each([6, 11, "silence"])("does not take %s on a header for the end of the map", async (how) => {
    const { reader, server, device } = await rig("evault", { settings: HASTY });
    const stop = device.onRequest(({ address }) => {
      if (address === 40070) server.faults = how === "silence" ? { silence: true } : { exception: how };
    });
    await expect(reader.readAll()).rejects.toThrow(/^MODBUS_(BUSY|GATEWAY|TIMEOUT)/);
    stop();
    server.faults = {};
    expect((await eventually(() => reader.readAll())).document).toEqual(evault);
  });

  it("does not take a device that starts refusing everything to have a short map", async () => {
    const { reader, server, device } = await rig("evault");
    device.onRequest(({ address }) => address === 40070 && (server.faults.exception = 2));
    await expect(reader.readAll()).rejects.toMatchObject({ code: "SUNSPEC_NOT_FOUND" });
  });
});

describe("malformed maps", () => {
  it.each([
    [{ loopingChain: true }, "past address 65535"],
    [{ overrun: true }, "past address 65535"],
  ])("keeps what comes before %j, and distrusts it", async (faults, why) => {
    const { document, map } = await readAll(faults);
    expect(document).toEqual(evault);
    expect(map.untrusted).toContain(why);
  });

  it("refuses a chain that never ends", async () => {
    await expect(readAll({ endlessChain: true })).rejects.toThrow(/SUNSPEC_MALFORMED.*within 512 models/);
  });

  it("counts no battery twice when the map repeats", async () => {
    const map = encodeRegisters(evault).slice(0, -2);
    const withMarkers = await (await rig(blocksOf([...map, ...map]))).reader.readAll();
    expect(withMarkers.document).toEqual(evault);
    expect(withMarkers.map.untrusted).toContain("loops");

    const models = Array.from({ length: 30 }, () => map.slice(2)).flat();
    const { reader } = await rig(blocksOf([...map, ...models].slice(0, 5536), 60000), {
      settings: "base=60000",
    });
    await expect(reader.readAll()).rejects.toThrow(/SUNSPEC_MALFORMED.*past address 65535/);
  });

  it("decodes nothing after a private model 1", async () => {
    const { document, map } = await readAll({ privateCommon: true });
    expect(document.models).toEqual({ 0: { id: 1 } });
    expect(map.untrusted).toContain("length of 15");
  });

  it("reads 803 repeats of 28 registers, without the commands that they lack", async () => {
    // Eight repeats of 28 are as long as seven of 32, so only the count tells.
    const strings = { id: 803, fixed: { NStr: 8 }, repeating: { 7: { StrSoC: 500, StrEvtVnd2: 9 } } };
    const bank = { models: { ...evault.models, 2: strings } };
    const { reader, device } = await rig(blocksOf(encodeRegisters(bank)), { faults: { shortStrings: true } });
    const { StrSetEna, StrSetCon, ...rest } = device.document().models[2].repeating[7];
    expect((await reader.readModels(["2"])).document.models[2].repeating[7]).toEqual(rest);
  });

  it("lists each device that is chained under one unit id", async () => {
    const models = { 0: evault.models[0], 1: evault.models[1], 2: evault.models[0], 3: { id: 203 } };
    const { map } = await (await rig(blocksOf(encodeRegisters({ models })))).reader.readAll();
    expect(map.oddities).toEqual([expect.stringContaining("2 devices share")]);
  });
});

describe("odd values", () => {
  it.each([{ missingScale: "V_SF" }, { wildScale: "V_SF" }, { notImplemented: "V" }])(
    "gives no voltage under %j",
    async (faults) => {
      const { fixed } = scaledValues((await readAll(faults)).document).models[1];
      expect([fixed.V, fixed.SoC]).toEqual([null, scaledValues(evault).models[1].fixed.SoC]);
    },
  );

  it("cuts strings at the NUL and trims them", async () => {
    expect((await readAll({ junkStrings: true })).document.models[0].fixed.Mn).toBe(
      evault.models[0].fixed.Mn,
    );
  });

  it("discards a passing frame of zeros, and believes a fault that stays", async () => {
    const { reader, server, device } = await rig("hybrid");
    const key = (await reader.readAll()).map.models.findIndex(({ id }) => id === 103);
    server.faults = { zeroFrame: true, times: 1 };
    expect((await reader.readRoutine()).document.models[key].fixed.St).toBe(
      device.document().models[key].fixed.St,
    );
    server.faults = { zeroFrame: true };
    expect((await reader.readRoutine()).document.models[key].fixed.St).toBe(7);
  });
});
