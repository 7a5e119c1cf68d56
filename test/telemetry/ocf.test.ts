import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import { describe, expect, it } from "vitest";
import { createDevice } from "../../local/simulator/index.js";
import { toOcf } from "../../telemetry/index.js";
import { corpusFiles, corpusJson, describeWithCorpus } from "../support/corpus.js";
import { battery, device, dump, TS } from "./devices.js";

const ratings = {
  breakerA: 125,
  breakerBreakingA: 10000,
  breakerV: 60,
  inverterW: 5000,
  mpptMinV: 80,
  mpptMaxV: 800,
  arrayV: 420,
  arrayA: 11,
};
const byHref = (reading, options?) =>
  Object.fromEntries(toOcf({ ratings, ...reading }, options).resources.map(({ href, rep }) => [href, rep]));

describeWithCorpus("against the official schemas", () => {
  it("every resource of every device is valid, and has no property of its own making", () => {
    const ajv = addFormats(new Ajv({ strict: false }));
    const validators = {};
    for (const file of corpusFiles("specs/ocf")) {
      const [schema] = Object.values(corpusJson("specs/ocf", file).definitions);
      // `n` and `id` are defined in a schema on the web, and are not used.
      const { n, id, ...properties } = schema.properties;
      validators[properties.rt.items.enum[0]] = ajv.compile({
        ...schema,
        properties,
        additionalProperties: false,
      });
    }
    const presets = ["container", "hybrid"].map((name) => ({ ...createDevice(name, {}).document(), ts: TS }));
    const reps = [...corpusFiles("devices/dumps").map(dump), ...presets].flatMap((reading) =>
      Object.values(byHref(reading)),
    );
    for (const rep of reps) expect(validators[rep.rt[0]](rep), JSON.stringify(rep)).toBe(true);
    expect(new Set(reps.map(({ rt }) => rt[0])).size).toBe(4);
  });
});

describe("the battery", () => {
  it("is whole", () => {
    expect(
      byHref(battery({ SoC: 489, SoC_SF: -1, AHRtg: 360, ChaSt: 4, State: 3, Evt1: 0 }))["/battery"],
    ).toStrictEqual({
      rt: ["oic.r.energy.battery"],
      if: ["oic.if.rw", "oic.if.baseline"],
      charge: 49,
      capacity: 360,
      charging: true,
      discharging: false,
      lowbattery: false,
      batterythreshold: 20,
      defect: false,
      timestamp: "2025-08-20T14:47:31.12Z",
    });
  });

  it.each([
    [{ W: 500 }, { charging: false, discharging: true }],
    [
      { W: 500, ChaSt: 5 },
      { charging: false, discharging: false },
    ],
    [{ Evt1: 0b100 }, { defect: false }],
    [{ Evt1: 0b010 }, { defect: true }],
    [{ State: 99 }, { defect: true }],
    [{ SoC: 29 }, { lowbattery: true, batterythreshold: 30 }],
  ])("with %j has %j", (points, expected) => {
    expect(byHref(battery({ SoC: 30, ...points }), { threshold: 30 })["/battery"]).toMatchObject({
      lowbattery: false,
      ...expected,
    });
  });

  it("says nothing of what is not known", () => {
    expect(Object.keys(byHref(battery({ SoC: 30, Evt1: 2 ** 32 - 1 }))["/battery"])).toEqual([
      "rt",
      "if",
      "charge",
      "lowbattery",
      "batterythreshold",
      "timestamp",
    ]);
  });
});

it("has a breaker for each string, else one for the battery", () => {
  const statuses = (reading) => Object.values(byHref(reading)).flatMap(({ status }) => status ?? []);
  const strings = [
    { StrSt: 3 },
    { StrSt: 1, StrConFail: 0, StrEvt1: 4 },
    { StrSt: 1, StrConFail: 5 },
    { StrSt: 0, StrEvt1: 2 },
  ];
  expect(statuses(device([802, { V: 1, State: 3 }], [803, {}, ...strings], [804, { St: 3 }]))).toEqual([
    "on",
    "off",
    "trip",
    "trip",
  ]);
  const alone = (State) => statuses(device([802, { V: 1, State }], [804, { St: 2 ** 32 - 1 }]));
  expect([1, 3, 4, 99].flatMap(alone)).toEqual(["off", "on", "on", "trip"]);
});

it("gives an inverter's power in kW, and a terminal for each PV input", () => {
  const resources = byHref(
    device([103, { W: 3680, St: 4 }], [160, {}, { DCV: 300, DCA: 9 }, { DCV: 65535 }, { DCV: 400, DCA: 3 }]),
  );
  expect(Object.keys(resources)).toEqual(["/inverter/0", "/pv/0", "/pv/2"]);
  expect(resources["/inverter/0"]).toMatchObject({
    status: "on",
    ratedpower: 5,
    outputpower: 3.68,
    inputvoltage: 325,
    inputcurrent: 12,
  });
  expect(resources["/pv/2"]).toMatchObject({ arrayvoltage: 400, arraycurrent: 3, ratedarrayvoltage: 420 });
});

it("says why a resource is left out", () => {
  expect(toOcf({ ...battery({ V: 50, State: 3 }), ratings: { breakerA: 1 } })).toEqual({
    resources: [],
    omitted: [
      { href: "/battery", reason: "the device gives nothing for charge" },
      { href: "/breaker/0", reason: "it needs the ratings breakerBreakingA, breakerV" },
    ],
  });
});
