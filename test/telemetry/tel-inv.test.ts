import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { fromPostedDatasets, toTelInv } from "../../telemetry/index.js";
import { corpusPath, describeWithCorpus } from "../support/corpus.js";
import { battery, common, device, TS } from "./devices.js";

const options = { sender: "S000", device: "roof", processedAt: Date.UTC(2019, 8, 10, 4, 11, 9, 293) };
const item = {
  time_local: "20200208T150017.022+0700",
  pv: { volts: [48, 48], amps: [6, 6] },
  battery: { volts: 55.1, amps: 0 },
  load: { volts: [48, 48], amps: [1.2, 1.2] },
  grid: { volts: [48, 48, 48], amps: [1.2, 1.2, 1.2], pf: [0.92, 0.92, 0.92] },
};
const post = (data, set: object = { inverter_id: "SPI-B2-01-002" }) =>
  fromPostedDatasets({ datasets: [{ status: { code: "0001" }, ...set, data }] }, options);

describeWithCorpus("the specification's sample", () => {
  it("comes out exactly", () => {
    const [, sample] = /```json([^`]*),\s*```/.exec(readFileSync(corpusPath("specs/tel-inv.md"), "utf8"));
    expect(JSON.stringify(post([item]))).toBe(JSON.stringify([JSON.parse(sample)]));
  });
});

describe("a posted request", () => {
  it("gives a message for each item, whose own status wins", () => {
    const single = {
      time_local: "2020-01-01T01:00:00.1234-03:30",
      grid: { volts: [230], amps: [-2], pf: [0.5] },
      status: { code: "FFFE" },
    };
    expect(post([item, single], { inverter: { id: "B" } })).toMatchObject([
      { inverter_id: "B", status: { bus_connect: true } },
      {
        pv: [],
        grid: [{ watts: -230 }],
        status: { bus_connect: false },
        time_event: "2020-01-01 04:30:00.1234",
        time_zone: "-03:30",
      },
    ]);
  });

  it.each([
    [{ time_local: "20200230T150017.022+0700" }, "time_local"],
    [{ time_local: "20200208T150017" }, "time_local"],
    [{ pv: { volts: [1, 2], amps: [1] } }, "pv.amps"],
    [{ grid: { volts: [1], amps: [1], pf: [92] } }, "grid.pf[0]"],
    [{ battery: { volts: "48", amps: 1 } }, "battery.volts"],
    [{ status: { code: "on" } }, "status.code"],
  ])("with %j is refused by its path", (bad, path) => {
    expect(() => post([item, { ...item, ...bad }])).toThrow(`datasets[0].data[1].${path}: `);
  });

  it("needs an inverter, and has a limit", () => {
    expect(() => post([item], {})).toThrow("datasets[0].inverter_id");
    expect(() => post(Array(1001).fill(item))).toThrow("at most 1000 items");
  });
});

describe("from a head", () => {
  const threePhase = {
    W: 6000,
    AphA: 10,
    AphB: 10,
    AphC: 10,
    PPVphAB: 400,
    PPVphBC: 400,
    PPVphCA: 400,
    PF: -90,
  };
  const hybrid = device(
    [103, threePhase],
    [160, {}, { DCV: 500, DCA: 15 }],
    [802, { V: 50, A: -20, W: -1000 }],
  );

  it("has the inputs, the battery and the grid", () => {
    expect(toTelInv({ ...hybrid, utcOffsetMinutes: 345 }, options)).toStrictEqual({
      inverter_id: "roof",
      pv: [{ volts: 500, amps: 15, watts: 7500 }],
      battery: { volts: 50, amps: 20, watts: 1000 },
      load: [],
      grid: Array(3).fill({ volts: 400, amps: 10, pf: 0.9, watts: 6235.383 }),
      status: { bus_connect: true },
      sender: "S000",
      time_event: "2025-08-20 14:47:31.1220",
      time_zone: "+05:45",
      time_processing: "2019-09-10 04:11:09.2930",
    });
  });

  it.each([
    [
      "a fraction for a power factor",
      [[101, { W: 2300, A: 10, PhVphA: 230, PF: -1 }]],
      { amps: 10, pf: 1, watts: 2300 },
    ],
    ["1 % for one", [[101, { W: 23, A: 10, PhVphA: 230, PF: 1 }]], { pf: 0.01, watts: 23 }],
    ["import", [[701, { ACType: 0, W: -2300, A: 10, LNV: 230, PF: 1 }]], { amps: -10, watts: -2300 }],
    ["phase volts only", [[103, { W: 1, AphA: 1, PhVphA: 230 }]], { volts: 398.4 }],
    [
      "a charging Pixii",
      [common("Pixii"), [101, { W: 816, A: 4, PhVphA: 230 }], [802, { W: 620 }]],
      { amps: -4 },
    ],
  ])("copes with %s", (_, chain, expected) => {
    expect(toTelInv(device(...chain), options).grid[0]).toMatchObject(expected);
  });

  it("has no measurements once the device is lost, and is nothing without an inverter", () => {
    const lost = toTelInv({ ...hybrid, link: { reachable: false, since: TS + 5000 } }, options);
    expect(lost).toMatchObject({
      pv: [],
      grid: [],
      status: { bus_connect: false },
      time_event: "2025-08-20 14:47:36.1220",
    });
    expect(lost).not.toHaveProperty("battery");
    expect(toTelInv(battery({ W: 5 }), options)).toBeUndefined();
  });
});
