import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { slotsOf, stepsOf } from "../../protocol/dispatch/schedule.js";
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
