import { describe, expect, test } from "vitest";
import { decodeRegisters } from "../../../shadow-sunspec/index.js";
import { withClient } from "./wire.js";

const MARKER = [0x5375, 0x6e53];

/** Each header as `id/length`, until the chain ends or a read is refused. */
async function walk(read, most = 7) {
  const chain = [];
  for (let address = 40002; chain.length < most;) {
    const header = await read(address % 0x10000, 2);
    if (!Array.isArray(header)) return [...chain, "refused"].join(" ");
    chain.push(header.join("/"));
    if (header[0] === 0xffff) break;
    address += header[1] + 2;
  }
  return chain.join(" ");
}

describe("the map", () => {
  const EVAULT = "1/66 802/62 803/58 805/106";
  test.each([
    ["shortCommon", "1/65 802/62 803/58 805/106 65535/0"],
    ["privateCommon", "1/15 360/18432 refused"],
    ["draft3", "1/66 801/22 802/20 803/32 805/106 65535/0"],
    ["shortStrings", "1/66 802/62 803/54 805/106 65535/0"],
    ["hiddenModels", "1/66 refused"],
    ["extraModel", "1/66 64900/10 802/62 803/58 805/106 65535/0"],
    ["noEndMarker", `${EVAULT} refused`],
    ["zeroEnd", `${EVAULT} refused`],
    ["loopingChain", `${EVAULT} 64901/65234 1/66 802/62`],
    ["endlessChain", `${EVAULT} 64901/0 64901/0 64901/0`],
    ["overrun", `${EVAULT} 64901/65535 refused`],
  ])("%s: %s", async (fault, chain) => {
    const { read } = await withClient("evault", { faults: { [fault]: true } });
    expect(await walk(read)).toBe(chain);
  });

  test.each([
    [{}, 40303, 2, 2],
    [{}, 40000, 126, 3],
    [{ base: 50000 }, 50000, 2, MARKER],
    [{ base: 50000 }, 40000, 2, 2],
    [{ mirror: true }, 0, 2, MARKER],
    [{ mirror: true }, 40000, 2, MARKER],
    [{ notSunSpec: true }, 40000, 2, [91, 92]],
    [{ zeroEnd: true }, 40302, 1, [0]],
    [{ vendorRegisters: true }, 40304, 2, [0x86a0, 1]],
    [{ wrongCount: 5 }, 40136, 1, [5]],
    [{ maxRead: 2 }, 40000, 2, MARKER],
    [{ maxRead: 2 }, 40000, 3, 2],
    [{ maxRead: 2, refusalCode: 3 }, 40000, 3, 3],
    [{ unreadableModel: 802 }, 40070, 2, [802, 62]],
    [{ unreadableModel: 802 }, 40072, 62, 2],
    [{ unreadableRegister: 40001 }, 40000, 2, 2],
    [{ wholePoints: true }, 40084, 2, [0, 112]],
    [{ wholePoints: true }, 40084, 1, 2],
    [{ wholePoints: true }, 40085, 2, 2],
    [{ noSpanning: true }, 40070, 3, [802, 62, 360]],
    [{ noSpanning: true }, 40069, 2, 2],
    [{ exception: 11 }, 40000, 2, 11],
  ])("with %j, reading %d+%d gives %j", async (faults, address, count, expected) => {
    const { read } = await withClient("evault", { faults });
    expect(await read(address, count)).toEqual(expected);
  });

  test("a write follows a model that has moved", async () => {
    const { device, write, at } = await withClient("evault", { faults: { extraModel: true, base: 0 } });
    expect(await write(at(802, "SetOp") - 40000 + 12, 2)).toBe("ok");
    expect(device.writes).toMatchObject([{ point: "802.SetOp", value: 2 }]);
  });
});

describe("values", () => {
  test.each([
    [{ missingScale: true }, ({ sf }) => sf[1].W_SF, () => -32768],
    [{ wildScale: "A_SF" }, ({ sf }) => sf[1].A_SF, () => 42],
    [{ notImplemented: "DCV" }, ({ models }) => models[1].fixed.DCV, () => 65535],
    [{ zeroPoint: "DCV" }, ({ models }) => models[1].fixed.DCV, () => 0],
    [{ zeroFrame: true }, ({ models }) => Object.values(models[1].fixed).filter(Boolean), () => [7]],
    [{ spike: true }, ({ models }) => [models[1].fixed.W, models[1].fixed.WH], () => [32767, 4e9]],
    [{ zeroEnergy: true }, ({ models }) => models[1].fixed.WH, () => 0],
    [{ backwardEnergy: 5 }, ({ models }) => models[1].fixed.WH, (truth) => truth - 5],
    [{ coarseEnergy: true }, ({ models }) => models[1].fixed.WH, (truth) => truth - (truth % 1000)],
    [{ negativeEnergy: true }, ({ models }) => models[1].fixed.WH, (truth) => 2 ** 32 - truth],
    [{ newFirmware: true }, ({ models }) => models[0].fixed.Vr, () => "1.0.0-new"],
    [
      { junkStrings: true },
      ({ models }) => [models[0].fixed.Md, models[0].fixed.Opt],
      () => ["Hybrid", "simulated\uFFFD"],
    ],
    [{ controlCharacters: true }, ({ models }) => models[0].fixed.Md, () => "\x1b[2JHybrid\r\n\x07\x9b!"],
  ])("%j", async (faults, pick, expected) => {
    const { device, read } = await withClient("hybrid", { faults });
    device.advance(100);
    expect(pick(decodeRegisters(await read(40000, 122)))).toEqual(expected(pick(device.document())));
  });

  test("a scale factor shifts at every request, together with its values", async () => {
    const { device, read, at } = await withClient("hybrid", { faults: { shiftingScale: true } });
    const { W } = device.document().models[1].fixed;
    const pair = () => read(at(103, "W"), 2);
    expect([await pair(), await pair()]).toEqual([
      [Math.round(W / 10), 1],
      [W, 0],
    ]);
  });
});

describe("writes", () => {
  test.each([
    [{ noFc6: true }, 2, 1, 0],
    [{ noFc6: true }, [2], "ok", 1],
    [{ noFc16: true }, [2], 1, 0],
    [{ ignoreWrites: true }, 2, "ok", 0],
    [{ acceptAnything: true }, 9, "ok", 1],
    [{ slowWrites: 600_000 }, 2, "ok", 0],
  ])("with %j, writing %j gives %j and lands %d times", async (faults, value, outcome, landed) => {
    const { device, write, at } = await withClient("evault", { faults });
    expect([await write(at(802, "SetOp"), value), device.writes.length]).toEqual([outcome, landed]);
  });

  test("a slow write shows in the end", async () => {
    const { read, write, at } = await withClient("evault", { faults: { slowWrites: 20 } });
    await write(at(802, "SetOp"), 2);
    await expect.poll(() => read(at(802, "SetOp"), 1)).toEqual([2]);
  });
});

test("times and every limit a fault, and leave the map's alone", async () => {
  const { server, read } = await withClient("evault", { faults: { base: 0, exception: 6, times: 2 } });
  const four = async () => [await read(2, 1), await read(2, 1), await read(2, 1), await read(2, 1)];
  expect(await four()).toEqual([6, 6, [1], [1]]);
  server.faults = { base: 0, exception: 10, every: 2 };
  expect(await four()).toEqual([[1], 10, [1], 10]);
});
