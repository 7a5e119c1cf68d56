import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createDevice, presetNames } from "../../local/simulator/index.js";
import {
  assemble,
  decodeRegisters,
  encodeRegisters,
  split,
  standardCatalogue,
} from "../../shadow-sunspec/index.js";
import { headModel } from "../../shadow-sunspec/shadows/head-points.js";
import { detectEvents } from "../../telemetry/events/detect.js";
import { derDataSchema, parseHead, toDerData, toOcf, toTelInv } from "../../telemetry/index.js";
import { corpusFiles, describeWithCorpus } from "../support/corpus.js";
import { agent, battery, common, device, dump, TS, values } from "../telemetry/devices.js";

const mapped = (reading) => [
  toDerData(reading),
  toTelInv(reading, { sender: "s", device: "d", processedAt: TS }),
];

function essentialsOf(whole) {
  const models = Object.entries(whole.models).flatMap(([key, { id, fixed = {}, repeating = {} }]) => {
    const rule = headModel(id);
    const keep = (points) =>
      Object.fromEntries(
        Object.entries(points).filter(([name]) => rule.essential.test(name) || rule.useful?.test(name)),
      );
    if (!rule) return [];
    const repeats = rule.fixedOnly ? [] : Object.entries(repeating).map(([at, points]) => [at, keep(points)]);
    return [[key, { id, fixed: keep(fixed), repeating: Object.fromEntries(repeats) }]];
  });
  return { ...whole, models: Object.fromEntries(models) };
}

function expectHeadSuffices(whole) {
  const { head } = split(whole);
  const [ofHead, ofWhole] = [agent(), agent()];
  ofHead.poll(head, { detail: whole });
  ofWhole.poll(whole);
  const expected = mapped({ ...whole, ts: TS, derived: ofWhole.derived });
  for (const kept of [head, essentialsOf(whole)])
    expect(
      mapped(
        parseHead(
          JSON.parse(JSON.stringify({ ...kept, readMs: whole.readMs, ts: TS, derived: ofHead.derived })),
        ),
      ),
    ).toEqual(expected);
}

/** Every point is there, as on a real device. */
const complete = (...chain) => decodeRegisters(encodeRegisters(device(...chain)));

describeWithCorpus("the head of a real device", () => {
  it.each(corpusFiles("devices/dumps"))("%s maps as its whole document does", (name) =>
    expectHeadSuffices(dump(name)),
  );
});

describe("the head", () => {
  it.each(presetNames)("of the %s maps as its whole document does", (preset) => {
    const simulated = createDevice(preset, {});
    simulated.advance(60);
    expectHeadSuffices(simulated.document());
  });

  it("of a crowded hybrid with three meters does too", () => {
    const input = (IDStr, DCW) => ({ IDStr, DCW, DCV: 400, DCA: 2, DCWH: 50 });
    const meter = (W) => [common("WattNode"), [203, { W, WphA: W, AphA: 1, PhVphA: 230, TotWhImp: 5 }]];
    const whole = complete(
      common("SolarEdge"),
      [103, { W: 900, AphA: 1, PPVphAB: 400, PF: 99, St: 4 }],
      [120, { WRtg: 5000 }],
      [124, { ChaState: 50 }],
      [160, { N: 4 }, input("1", 800), input("2", 800), input("StCha", 600), input("StDisCha", 0)],
      [802, { SoC: 50, W: -600, V: 50, State: 3, Evt1: 2 }],
      ...[100, 200, 300].flatMap(meter),
    );
    expect(values({ ...whole, ts: TS })).toMatchObject({
      battery: { W: 600 },
      pv: { W: -1600 },
      meter: { W: -100 },
    });
    expectHeadSuffices(whole);
    expect(detectEvents(undefined, split(whole).head, TS)).toEqual(detectEvents(undefined, whole, TS));
  });
});

describe("any values in any models", () => {
  const ids = [1, 101, 102, 103, 113, 120, 124, 160, 201, 203, 213, 701, 702, 713, 714, 802, 803, 804, 805];
  const raw = fc.oneof(
    fc.integer({ min: -2, max: 8 }),
    fc.integer({ min: -32768, max: 65535 }),
    fc.constantFrom(0, 65535, -32768, "NaN", 2 ** 32 - 1, "StCha", "Pixii"),
  );
  const model = (mid) => {
    const { fixed = {}, repeating = {} } = assemble([{ mid, repeating: 2 }]).types()[0];
    const points = (types) => fc.record(Object.fromEntries(Object.keys(types).map((name) => [name, raw])));
    const factors = standardCatalogue(mid).points.filter(({ type }) => type === "sunssf");
    const sf = fc.record(
      Object.fromEntries(factors.map(({ name }) => [name, fc.constantFrom(0, 0, -1, -2, 2, 10, -32768)])),
    );
    return fc
      .tuple(points(fixed), sf, ...Object.values(repeating).map(points))
      .map(([own, scales, ...repeats]) => [mid, { ...own, ...scales }, ...repeats]);
  };
  const unit = fc.array(fc.oneof(...ids.map(model)), { maxLength: 6 }).map((chain) => device(...chain));

  it("give valid telemetry with no null, NaN or −0, from the essential points alone", () => {
    fc.assert(
      fc.property(unit, (reading) => {
        const state = agent();
        state.poll(reading, { times: 2 });
        const whole = { ...reading, derived: state.derived };
        const output = JSON.stringify([...mapped(whole).filter(Boolean), toOcf(whole)], (_, value) =>
          Object.is(value, -0) ? null : value,
        );
        expect(output).not.toContain("null");
        expect(derDataSchema.safeParse(toDerData(whole)).error).toBeUndefined();
        expect(mapped(essentialsOf(whole))).toEqual(mapped(whole));
      }),
      { seed: 1, numRuns: 400 },
    );
  });
});

describe("parseHead", () => {
  const head = { ...battery({ W: 5 }), format: 1, parts: 0 };

  it.each([undefined, {}, { format: 1, link: { reachable: false, since: TS } }])(
    "finds no reading yet in %j",
    (reported) => {
      expect(parseHead(reported)).toBeUndefined();
    },
  );

  it.each([
    [[]],
    ["text"],
    [{ other: 1 }],
    [{ ...head, models: [] }],
    [{ ...head, ts: "today" }],
    [{ ...head, ts: 1e300 }],
    [{ format: 1, ts: TS }],
  ])("refuses %j", (reported) => expect(() => parseHead(reported)).toThrow("SHADOW_MALFORMED"));

  it("refuses a newer format, whatever else it holds", () => {
    expect(() => parseHead({ format: 2, models: [] })).toThrow("SHADOW_TOO_NEW");
  });

  it("drops malformed siblings, and keeps the rest", () => {
    const derived = { chargeWh: -1, dischargeWh: 3, batteryPositive: "up", held: { import: "x", export: 2 } };
    const junk = {
      readMs: "slow",
      link: { reachable: 1 },
      ratings: [],
      commands: { a: 1 },
      utcOffsetMinutes: 9999,
    };
    const { readMs, ...rest } = head;
    expect(parseHead({ ...head, ...junk, derived })).toEqual({
      ...rest,
      commands: {},
      derived: { dischargeWh: 3, held: { export: 2 } },
    });
  });
});
