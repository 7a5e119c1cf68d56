import { describe, expect, it } from "vitest";
import { requestsOf, rig } from "./rig.js";

describe("what a device teaches", () => {
  it.each([
    ["evault", { maxRead: 50 }, ["long reads"]],
    ["evault", { maxRead: 9, refusalCode: 3 }, ["long reads"]],
    ["rack", { maxRead: 100, wholePoints: true }, ["long reads"]],
    ["hybrid", { noSpanning: true }, ["spans two models"]],
    ["hybrid", { wholePoints: true }, []],
    ["long-module", { maxRead: 60, noSpanning: true, wholePoints: true }, ["long reads", "spans two models"]],
  ])("learns once how to read the %s with %j", async (preset, faults, lessons) => {
    const { reader, device, notices } = await rig(preset, { faults });
    expect((await reader.readAll()).document).toEqual(device.document());
    await reader.readRoutine();
    expect(notices).toEqual(lessons.map((lesson) => expect.stringContaining(lesson)));

    device.requests.length = 0;
    await reader.readAll();
    const isRepeat = (request, at) => JSON.stringify(request) === JSON.stringify(device.requests[at - 1]);
    expect(device.requests.filter(isRepeat)).toEqual([]);
    expect(Math.max(...device.requests.map(({ count }) => count))).toBeGreaterThan(
      (faults.maxRead ?? 100) * 0.7,
    );
  });

  it("needs no lesson when maxRead is set", async () => {
    const { reader, device, notices } = await rig("evault", {
      faults: { maxRead: 30, silentRefusal: true },
      settings: "maxRead=30",
    });
    expect((await reader.readAll()).document).toEqual(device.document());
    expect(notices).toEqual([]);
  });

  it.each([
    [1, 2],
    [802, 2],
    [803, 4],
    [805, 3],
  ])(
    "loses only model %i when it is refused with exception %i, and takes it back",
    async (id, refusalCode) => {
      const { reader, device, server, notices, clock } = await rig("evault", {
        faults: { unreadableModel: id, refusalCode },
      });
      const whole = device.document();
      const key = Object.values(whole.models).findIndex((model) => model.id === id);
      const { document } = await reader.readAll();
      expect(document.models).toEqual({ ...whole.models, [key]: { id } });
      expect(document.sf[key]).toBeUndefined();
      expect(notices).toEqual([expect.stringMatching(`model ${id} .* is left out`)]);
      expect(await requestsOf(reader, () => reader.readAll())).toBeLessThanOrEqual(2);

      clock.ms += 15_000;
      expect((await reader.readRoutine()).document.models[key]).toEqual({ id });
      server.faults = {};
      await reader.readRoutine();
      clock.ms += 15_000;
      expect((await reader.readAll()).document).toEqual(whole);
    },
  );

  it.each([1, 802, 803])(
    "keeps the map, and shows no old values, while model %i is unreadable",
    async (id) => {
      const { reader, server, clock } = await rig("evault");
      const { map } = await reader.readAll();
      server.faults.unreadableModel = id;
      clock.ms += 600_000;
      const during = await reader.readAll();
      expect(during.map).toBe(map);
      expect(Object.values(during.document.models)).toContainEqual({ id });
    },
  );

  it("contains sixteen unreadable models beside a read limit", async () => {
    const { reader, device } = await rig("rack", { faults: { unreadableModel: 805, maxRead: 80 } });
    const expected = Object.values(device.document().models).map((model) =>
      model.id === 805 ? { id: 805 } : model,
    );
    expect(Object.values((await reader.readAll()).document.models)).toEqual(expected);
  });

  it.each([
    { exception: 2, every: 3 },
    { exception: 6, times: 3 },
    { exception: 5, times: 1 },
    { exception: 11, times: 2 },
    { exception: 10, every: 9 },
  ])("learns nothing from %j", async (faults) => {
    const { reader, device, server, notices } = await rig("evault", { faults });
    expect((await reader.readAll()).document).toEqual(device.document());
    expect(notices).toEqual([]);
    expect(server.stats.connections).toBe(1);
  });

  it.each([2, 4, 7, 12])("learns nothing from a spell of %i refusals", async (times) => {
    const { reader, device, server, notices } = await rig("evault");
    await reader.readAll();
    server.faults = { exception: 4, times };
    await reader.readAll().catch(() => undefined);
    server.faults = {};
    expect((await reader.readAll()).document).toEqual(device.document());
    expect(notices).toEqual([]);
  });
});
