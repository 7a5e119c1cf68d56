import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { slotsOf, stepsOf } from "../../protocol/dispatch/schedule.js";
import { headroomOf } from "../../telemetry/dispatch/headroom.js";
import { placed } from "../../telemetry/dispatch/placed.js";
import { plan, wantedIn } from "../../telemetry/dispatch/plan.js";
import { share } from "../../telemetry/dispatch/share.js";

const NOW = 1_800_000_000;
const ms = (seconds) => (NOW + seconds) * 1000;
const hours = (...watts) => watts.map((W, at) => ({ from: ms(at * 3600), until: ms((at + 1) * 3600), W }));
const rated = (W, more = {}) => ({ maxChargeW: W, maxDischargeW: W, ...more });
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);

describe("a plan", () => {
  it("runs slots on from each other, sorts them and keeps what is left", () => {
    const wanted = [
      { watts: 1, seconds: 60, at: ms(600) + 999 },
      { watts: 2, seconds: 60 },
      { watts: 3, seconds: 60, at: ms(-100) },
      { watts: 4, seconds: 60 },
    ];
    expect(plan(wanted, NOW)).toEqual([
      { from: ms(0), until: ms(20), W: 4 },
      { from: ms(600), until: ms(660), W: 1 },
      { from: ms(660), until: ms(720), W: 2 },
    ]);
  });

  const slot = { watts: 1, seconds: 60 };
  it.each([
    [{ ...slot, watts: 1.5 }, "no valid power"],
    [{ ...slot, watts: "1" }, "no valid power"],
    [{ watts: 1 }, "no valid length"],
    [{ ...slot, seconds: 86_401 }, "no valid length"],
    [{ ...slot, at: NOW }, "no valid start"],
    [{ ...slot, at: new Date(NaN) }, "no valid start"],
    [{ ...slot, at: ms(7 * 86_400) }, "more than 7 days"],
    [{ ...slot, start: ms(60) }, 'the key "start"'],
    [{ ...slot, slots: [slot] }, "both"],
    [{ slots: [slot], start: ms(60) }, 'the key "start"'],
    [{ slots: [] }, "0 slots"],
    [{ slots: Array(97).fill(slot) }, "97 slots"],
    [{ slots: [slot, { ...slot, at: ms(59) }] }, "slot 2 begins before slot 1 ends"],
    [undefined, "not an object"],
  ])("refuses case %#", (request, problem) => {
    expect(() => plan(wantedIn(request), NOW)).toThrow(problem);
  });

  it("is read by the agent as it was made", () => {
    const step = fc.record({
      gap: fc.nat(3000),
      seconds: fc.integer({ min: 1, max: 3000 }),
      watts: fc.integer({ min: -1e8, max: 1e8 }),
    });
    const property = fc.property(fc.array(step, { minLength: 1, maxLength: 96 }), (steps) => {
      let time = 0;
      const wanted = steps.map(({ gap, ...rest }) => ({
        ...rest,
        at: ms((time += gap + rest.seconds) - rest.seconds),
      }));
      const slots = plan(wanted, NOW);
      expect(slotsOf(stepsOf(slots), slots[0].from / 1000, NOW)).toEqual(slots);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("sharing", () => {
  it.each([
    ["by rating", [-3000], [rated(4000), rated(2000)], [[-2000], [-1000]]],
    ["by the present limit", [3000], [rated(4000, { upper_limit_W: 1000 }), rated(4000)], [[600], [2400]]],
    ["by energy", [-9000], [rated(4000, { available_discharge_Wh: 500 }), rated(0)], [[-500], [null]]],
    ["no energy twice", [-800, -800], [rated(4000, { available_discharge_Wh: 1000 })], [[-800, -200]]],
    [
      "what a full battery has given",
      [500, -500, 900],
      [rated(4000, { upper_limit_W: 0, available_charge_Wh: 0 })],
      [[null, -500, 500]],
    ],
    ["a hold among all", [0], [rated(0), rated(1)], [[0], [0]]],
  ])("divides %s", (_, totals, batteries, parts) => {
    expect(share(hours(...totals), batteries)).toEqual(parts);
  });

  it("places all that fits and no more, in whole watts, within each battery's power and energy", () => {
    const amount = fc.oneof(fc.nat(5), fc.nat(20_000), fc.nat(1e9));
    const keys = [
      "maxChargeW",
      "maxDischargeW",
      "upper_limit_W",
      "available_charge_Wh",
      "available_discharge_Wh",
    ];
    const battery = fc.record(
      { ...Object.fromEntries(keys.map((key) => [key, amount])), lower_limit_W: amount.map((W) => -W) },
      { requiredKeys: [] },
    );
    const total = fc.tuple(amount, fc.constantFrom(1, -1)).map(([W, sign]) => W * sign + 0);
    const property = fc.property(
      fc.array(total, { minLength: 1, maxLength: 6 }),
      fc.array(battery),
      (totals, batteries) => {
        const parts = share(hours(...totals), batteries);
        for (const [at, W] of totals.entries()) {
          const column = parts.map((watts) => watts[at]).filter((part) => part !== null);
          expect(column.every((part) => Number.isInteger(part) && Math.sign(part) === Math.sign(W))).toBe(
            true,
          );
          expect(Math.abs(sum(column))).toBeLessThanOrEqual(Math.abs(W));
        }
        for (const [index, one] of batteries.entries()) {
          let stored = 0;
          for (const W of parts[index].map((part) => part ?? 0)) {
            stored += W;
            expect(W <= (one.maxChargeW ?? 0) && -W <= (one.maxDischargeW ?? 0)).toBe(true);
            expect(W <= (one.upper_limit_W || Infinity) && W >= (one.lower_limit_W || -Infinity)).toBe(true);
            expect(stored).toBeLessThanOrEqual(one.available_charge_Wh ?? Infinity);
            expect(-stored).toBeLessThanOrEqual(one.available_discharge_Wh ?? Infinity);
          }
        }
        const room = batteries.map((one) =>
          Math.min(one.maxChargeW ?? 0, one.upper_limit_W ?? Infinity, one.available_charge_Wh ?? Infinity),
        );
        if (totals[0] > 0) expect(sum(parts.map(([W]) => W))).toBe(Math.min(totals[0], sum(room)));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("tells accepted, unanswered, refused and unplaced power apart", () => {
    const part = (thing, W, outcome) => ({ thing, device: "b", watts: [W], outcome, reason: "" });
    const shares = [part("a", -100, "applied"), part("b", -20, "pending"), part("c", -3, "refused")];
    const { complete, totals, reason } = placed(hours(-4123), shares);
    expect(totals).toMatchObject([{ acceptedW: -100, unansweredW: -20, refusedW: -3, unplacedW: -4000 }]);
    expect(reason).toMatch(/^-100 W of -4123 W accepted; .* -4000 W; refused .* c\/b; .*may yet run.* b\/b$/);
    expect(complete).toBe(false);
    expect(placed(hours(-100), shares.slice(0, 1)).complete).toBe(true);
    expect(placed(hours(0), []).complete).toBe(false);
  });
});

describe("what a battery is offered", () => {
  const status = { state: "running", model: 124, writes: 5, ...rated(4000) };
  const reading = (fixed, ...others) => ({
    ts: ms(0),
    models: {
      0: { id: 124, fixed: { WChaMax: 5000, ChaState: 50, MinRsvPct: 5, StorCtl_Mod: 0, ...fixed } },
      ...Object.fromEntries(others.map((model, at) => [at + 1, model])),
    },
    sf: { 0: { WChaMax_SF: 0, ChaState_SF: 0, MinRsvPct_SF: 0, InOutWRte_SF: 0 } },
  });
  const partsOf = (W, ...readings) =>
    share(
      hours(W),
      readings.map((one) => headroomOf(one, status)),
    ).flat();

  it.each([4000, -4000])("is not bound by the window of the dispatch that %d W replaces", (W) => {
    expect(partsOf(W, reading({ StorCtl_Mod: 3, InWRte: -20, OutWRte: 20 }))).toEqual([W]);
  });

  it("is nothing past a reserve, though its capacity is unknown", () => {
    const [low, half, full] = [reading({ ChaState: 4 }), reading({}), reading({ ChaSt: 5 })];
    expect(partsOf(-3000, low, half, full)).toEqual([null, -1500, -1500]);
    expect(partsOf(3000, low, half, full)).toEqual([1500, 1500, null]);
  });

  it("is nothing during an alarm", () => {
    expect(headroomOf(reading({}, { id: 713, fixed: { Sta: 2 } }), status)).toMatch(/713.Sta/);
  });

  it("is not said to run yet once a later order has replaced it", () => {
    const shares = [{ thing: "a", device: "b", watts: [100], outcome: "superseded", reason: "" }];
    expect(placed(hours(100), shares).reason).toBe(
      "0 W of 100 W accepted; a later order took its place at a/b",
    );
  });
});
