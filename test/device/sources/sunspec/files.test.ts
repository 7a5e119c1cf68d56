import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadCatalogue } from "../../../../device/config/vendor-models.js";
import { loadDump } from "../../../../device/sources/modbus/dump.js";
import { scratchFolder } from "../../../support/processes.js";
import { blocksOf, rig } from "./rig.js";

function fileOf(json) {
  const path = join(scratchFolder(), "file.json");
  writeFileSync(path, JSON.stringify(json));
  return path;
}

describe("dumps", () => {
  it("takes quoted and hexadecimal numbers, and blocks in any order", () => {
    const blocks = [
      { address: "9", registers: ["0x5375", " 7 "] },
      { address: 0, registers: [1] },
    ];
    expect(loadDump(fileOf({ blocks }))).toEqual({
      unitId: 1,
      blocks: [blocks[1], { address: 9, registers: [0x5375, 7] }],
    });
  });

  it.each([
    [[], 'list of "blocks"'],
    [{ format: 3, ...blocksOf([1]) }, "Upgrade"],
    [{ profile: "/etc/bms.yaml", ...blocksOf([1]) }, "built-in profile"],
    [{ blocks: [{ function: 2, address: 0, registers: [1] }] }, "3 or 4"],
    [blocksOf([1, 65536]), "blocks[0].registers[1]"],
    [blocksOf([null]), "blocks[0].registers[0]"],
    [blocksOf([1, 2], 65535), "past address 65535"],
    [{ blocks: [...blocksOf([1, 2], 5).blocks, ...blocksOf([1], 6).blocks] }, "two blocks hold address 6"],
  ])("refuses %j", (json, why) => {
    expect(() => loadDump(fileOf(json))).toThrow(why);
  });

  it("blanks serial numbers, even where another point repeats one", async () => {
    const { reader, device } = await rig("evault");
    device.set("1.SN", "AB123456");
    device.set("1.Md", "Box AB123456");
    const { models } = (await (await rig(await reader.readDump({ keepSerials: false }))).reader.readAll())
      .document;
    expect([models[0].fixed.SN, models[3].fixed.SN, models[0].fixed.Md]).toEqual([0, 0, "Box 00000000"]);
    expect(models[1]).toEqual(device.document().models[1]);
  });

  it("saves unknown models, and replays an unreadable one as unreadable", async () => {
    const { reader } = await rig("evault", { faults: { extraModel: 64900, unreadableModel: 803 } });
    const dump = await reader.readDump({ keepSerials: true });
    expect(dump.blocks[0].registers.slice(70, 82)).toEqual([64900, 10, ...Array(10).fill(1)]);
    expect((await (await rig(dump)).reader.readAll()).document).toEqual((await reader.readAll()).document);
  });
});

describe("vendor models", () => {
  const header = ["ID", "L"].map((name) => ({ name, type: "uint16" }));
  const vendor = (points) => ({ id: 64900, group: { name: "pump", points: [...header, ...points] } });
  const points = [
    { name: "Flow", type: "uint16", sf: "Flow_SF" },
    { name: "Flow_SF", type: "sunssf" },
    { name: "Starts", type: "uint32" },
  ];

  it("decodes a model that a file defines", async () => {
    const catalogue = loadCatalogue([fileOf(vendor(points))]);
    const { reader } = await rig("evault", { faults: { extraModel: 64900 }, catalogue });
    const { document, map } = await reader.readAll();
    expect([document.models[1], document.sf[1]]).toEqual([
      { id: 64900, fixed: { Flow: 1, Starts: 65537 } },
      { Flow_SF: 1 },
    ]);
    expect(map.oddities).toEqual([expect.stringContaining("the rest is ignored")]);
  });

  it("names the file that is wrong", () => {
    const path = fileOf(vendor([{ name: "Flow", type: "uint17" }]));
    expect(() => loadCatalogue([path])).toThrow(
      `${path}: in the model definition, Flow has the unknown type`,
    );
    expect(() => loadCatalogue([fileOf(vendor(points)), fileOf(vendor(points))])).toThrow(
      "both define model 64900",
    );
  });
});
