import { describe, expect, it } from "vitest";
import { standardCatalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { findPoint } from "../../../../shadow-sunspec/catalogue/definition.js";
import { scaledValues } from "../../../../shadow-sunspec/values/values.js";
import { values } from "../../../telemetry/devices.js";
import { corpusJson, describeWithCorpus, corpusPath } from "../../../support/corpus.js";
import { readFileSync } from "node:fs";
import { rig as agentRig } from "../../../support/rig.js";
import { testStandIn } from "../../../support/stand-in.js";
import { blocksOf, pointOf, requestsOf, rig } from "./rig.js";

const faults = { draft3: true };
const telemetry = ({ document }) => values({ ...document, ts: 1, readMs: 1 });

describe("MESA Draft 3", () => {
  it("shows a rack's values as today's models would", async () => {
    const { reader, device } = await rig("rack", { faults });
    device.advance(600);
    const today = Object.values(scaledValues(device.document()).models);
    const { models } = scaledValues((await reader.readAll()).document);
    expect(models[1]).toEqual({ id: 801 });
    expect(Object.keys(models[2].fixed)).toEqual(expect.arrayContaining(["SoC", "V", "A", "Evt1", "WHRtg"]));
    expect(today[1]).toMatchObject(models[2]);
    const strings = Object.values(models[3].repeating);
    expect(strings).toHaveLength(today[2].fixed.NStr);
    expect(today[2].fixed).toMatchObject(models[3].fixed);
    strings.forEach(({ StrSoC, ...rest }, at) => {
      expect(today[2].repeating[at]).toMatchObject(rest);
      expect(StrSoC).toBe(Math.round(today[2].repeating[at].StrSoC));
    });
    expect(models[4]).toEqual({ id: today[3].id });
  });

  it("polls the battery afresh, in one request", async () => {
    const { reader, device } = await rig("evault", { faults });
    await reader.readAll();
    device.set("802.SoC", 123);
    expect(await requestsOf(reader, () => reader.readRoutine())).toBe(1);
    expect((await reader.readRoutine()).document.models[2].fixed.SoC).toBe(123);
    expect((await reader.readModels(["2"])).document.models[2].fixed.SoC).toBe(123);
  });

  it("reaches the cloud's telemetry and alarms", async () => {
    const site = await agentRig(await testStandIn());
    site.simulator.faults = faults;
    const points = { V_SF: -1, V: 520, A_SF: -1, A: 100, ChaSt: 3, Evt1: 1 << 9 };
    for (const [name, raw] of Object.entries(points)) site.battery.set(`802.${name}`, raw);
    await site.start();
    await expect.poll(() => site.telemetry().at(-1)?.battery).toMatchObject({ W: -520, V: 52, A: -10 });
    await expect.poll(() => JSON.stringify(site.events())).toContain("OVER_VOLT_ALARM");
  });

  it("refuses writes", async () => {
    const { map } = await (await rig("evault", { faults })).reader.readAll();
    const { reader } = await rig("evault", { faults });
    await expect(reader.write(...pointOf(map, 802, "SetOp"), 2)).rejects.toThrow(/MAP_UNTRUSTED.*Draft 3/);
  });

  it("saves the device's own registers", async () => {
    const { reader } = await rig("evault", { faults });
    const replay = await rig(await reader.readDump({ keepSerials: true }));
    expect((await replay.reader.readAll()).document).toEqual((await reader.readAll()).document);
  });

  it("keeps the rest when the model with the current is refused", async () => {
    const { reader } = await rig("evault", { faults: { ...faults, unreadableRegister: 40127 } });
    const { battery } = telemetry(await reader.readAll());
    expect([battery.W, battery.A]).toEqual([undefined, undefined]);
    expect(battery.V).toBeGreaterThan(40);
  });
});

describeWithCorpus("a Nuvation BMS", () => {
  const [STORAGE, BATTERY, BANK] = [72, 96, 118];
  async function read(changes = {}, edit = (registers) => registers) {
    const { registers } = corpusJson("field/dumps/nuvation-draft3.json").blocks[0];
    return (await rig(blocksOf(edit(Object.assign(registers, changes))))).reader.readAll();
  }

  it("gives its charging as positive", async () => {
    expect(telemetry(await read()).battery).toMatchObject({ W: 1040, A: 20, V: 52, SoC_nom_fract: 0.64 });
  });

  it.each([
    [801, "Evt", STORAGE + 12],
    [802, "Evt1", BATTERY + 5],
    [803, "StrEvt1", BANK + 26],
  ])("keeps the meaning of each bit that the draft defines in %i %s", async (id, point, at) => {
    const xml = readFileSync(corpusPath(`sunspec-models/draft3/smdx_00${id}.xml`), "utf8");
    const [symbols] = xml.split(`<point id="${point}"`)[1].split("</point>");
    // The draft gives OTHER_ALARM and OTHER_WARNING the same bit in 802, so the graver stands.
    const bits = new Map(
      [...symbols.matchAll(/id="(\w+)">(\d+)/g)].reverse().map(([, name, bit]) => [+bit, name]),
    );
    expect(bits.size).toBeGreaterThan(3);
    for (const [bit, name] of bits) {
      const { models } = (await read({ [at]: (2 ** bit) >>> 16, [at + 1]: (2 ** bit) & 0xffff })).document;
      const fields = id === 803 ? ["StrEvt1", "StrSt"] : ["Evt1"];
      const raised = fields.flatMap((field) => {
        const value = (id === 803 ? models[3].repeating[0] : models[2].fixed)[field];
        const { symbols } = findPoint(
          standardCatalogue(Math.max(id, 802)),
          field,
          id === 803 ? "0" : undefined,
        ).point;
        return Object.keys(symbols).flatMap((today) => ((value >>> +today) & 1 ? symbols[today] : []));
      });
      expect(raised).toEqual([name]);
    }
  });

  it("leaves out a state that the draft does not define", async () => {
    expect(scaledValues((await read({ [BATTERY + 1]: 6 })).document).models[2].fixed.State).toBeNull();
  });

  it("does not decode a model of the draft's length whose scale factors are elsewhere", async () => {
    expect((await read({ [BATTERY + 17]: 520 })).document.models[2]).toEqual({ id: 802 });
  });

  it("keeps two batteries apart", async () => {
    const twice = (map) => [
      ...map.slice(0, -2),
      ...map
        .with(STORAGE + 9, 20)
        .with(BANK + 9, 50)
        .slice(70),
    ];
    const { models } = (await read({}, twice)).document;
    expect([models[2].fixed, models[5].fixed]).toMatchObject([
      { SoC: 64, A: -200 },
      { SoC: 20, A: 50 },
    ]);
  });
});
