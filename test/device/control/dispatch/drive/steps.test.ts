import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isFree, parseFound, toRestore } from "../../../../../device/control/dispatch/drive/release.js";
import { timerFor } from "../../../../../device/control/dispatch/drive/timer.js";
import { common } from "../../../../telemetry/devices.js";
import { apply, capacity, controls, driveOf, pack, readingOf, storage } from "./devices.js";

function held(...chain) {
  const reading = readingOf(...chain);
  const drive = driveOf(reading);
  const { document } = reading;
  const found = parseFound(JSON.parse(JSON.stringify(drive.found(document))));
  return {
    reading,
    drive,
    found,
    points: document.models[drive.key].fixed,
    factors: document.sf[drive.key],
    to: (watts, afterEach?) => apply(reading, drive.toDrive(document, watts, 70), afterEach).join(" "),
    feed: (seconds) => apply(reading, drive.toFeed(document, seconds)).join(" "),
    release: (afterEach?) => apply(reading, toRestore(reading, found), afterEach).join(" "),
  };
}

describe("704", () => {
  test("is armed, set and then enabled, with discharge positive, and is disabled before all else", () => {
    const it = held(pack(), capacity(), controls({ WSet: 77 }));
    expect(it.to(2000)).toBe("WSetEnaRvrt=0 WSetRvrtTms=70 WSetMod=1 WSet=-2000 WSetEna=1");
    expect(it.to(-500)).toBe("WSet=500");
    expect(it.feed(70)).toBe("WSet=500");
    expect(it.feed(20)).toBe("WSetRvrtTms=20 WSet=500");
    expect(isFree(it.reading, it.found)).toBe(false);
    expect(it.release()).toBe("WSetEna=0 WSet=77 WSetMod=0 WSetRvrtTms=0 WSetEnaRvrt=1");
    expect(isFree(it.reading, it.found)).toBe(true);
  });

  test("in percent goes by the WMax setting, and has no timer to feed where there is none", () => {
    const it = held(pack(), capacity({ WMax: 4000 }), [
      704,
      { WSetEna: 0, WSetMod: 0, WSetPct: -1000, WSetPct_SF: -1 },
    ]);
    expect(it.drive.timer).toBe(false);
    expect(it.to(-1003)).toBe("WSetPct=250 WSetEna=1");
    expect(it.feed(70)).toBe("");
  });

  test("on a FranklinWH has its timer turned off, and put back", () => {
    const it = held(common("FranklinWH Technologies"), pack(), controls({ WSetRvrtTms: 60 }));
    expect(it.drive.timer).toBe(false);
    expect(it.to(1000)).toBe("WSetRvrtTms=0 WSetMod=1 WSet=-1000 WSetEna=1");
    expect(it.release()).toBe("WSetEna=0 WSet=0 WSetMod=0 WSetRvrtTms=60");
  });

  test("is restored by the scale factor of the day, and released even with none", () => {
    const it = held(pack(), controls({ WSet: 70, WSetMod: 1 }));
    it.to(2000);
    it.factors.WSet_SF = 1;
    expect(it.release()).toContain("WSet=7 ");
    it.to(2000);
    it.factors.WSet_SF = -32768;
    expect(it.release()).toBe("WSetEna=0 WSetRvrtTms=0 WSetEnaRvrt=1");
  });

  test("never puts a stale setpoint in force, whatever is found or forgotten", () => {
    const stale = fc.record({
      WSetEna: fc.nat(1),
      WSetMod: fc.nat(1),
      WSet: fc.integer({ min: -5000, max: 5000 }),
      WSetPct: fc.integer({ min: -100, max: 100 }),
    });
    const watts = fc.integer({ min: -5000, max: 5000 });
    fc.assert(
      fc.property(
        stale,
        fc.integer({ min: -2, max: 2 }),
        fc.array(watts, { minLength: 1, maxLength: 3 }),
        (start, WSet_SF, asks) => {
          const it = held(pack(), capacity(), controls({ ...start, WSet_SF }));
          const { points } = it;
          const before = { ...points };
          const commanded = () =>
            points.WSetEna ? -(points.WSetMod ? points.WSet * 10 ** WSet_SF : points.WSetPct * 50) : "free";
          for (const ask of asks) {
            const seen = ["free", commanded()];
            it.to(ask, () => seen.push(commanded()));
            expect(new Set([...seen, commanded()])).toEqual(new Set([...seen.slice(0, 2), commanded()]));
            expectJustShort(commanded(), ask, 10 ** WSet_SF);
            expect(it.to(ask)).toBe("");
          }
          it.release(() => expect(commanded()).toBe("free"));
          expect(points).toEqual({ ...before, WSetEna: 0 });
        },
      ),
    );
  });
});

function expectJustShort(given, asked, resolution) {
  const short = (asked - given) * Math.sign(asked || 1);
  expect(short).toBeGreaterThan(-1e-6);
  expect(short).toBeLessThan(resolution);
}

describe("124", () => {
  test("is pinned before its mode is set, and its timer does not stay", () => {
    const it = held(pack(), storage());
    expect(it.to(2000)).toBe("InOutWRte_RvrtTms=70 OutWRte=-40 InWRte=40 ChaGriSet=1 StorCtl_Mod=3");
    expect(it.to(3000)).toBe("InWRte=60 OutWRte=-60");
    expect(it.to(-1000)).toBe("OutWRte=20 InWRte=-20");
    expect(it.to(0)).toBe("InWRte=0 OutWRte=0");
    expect(it.release()).toBe("StorCtl_Mod=0 OutWRte=100 InWRte=100 ChaGriSet=0 InOutWRte_RvrtTms=0");
  });

  test("is not free under a mode that was found in force, until its window is back", () => {
    const it = held(pack(), storage({ StorCtl_Mod: 3 }));
    it.to(-1000);
    expect(isFree(it.reading, it.found)).toBe(false);
    expect(it.release()).toBe("OutWRte=100 InWRte=100 InOutWRte_RvrtTms=0");
    expect(isFree(it.reading, it.found)).toBe(true);
  });

  test("never turns its window inside out, nor forces more than either end", () => {
    const rate = fc.integer({ min: -100, max: 100 });
    const stale = fc.record({ StorCtl_Mod: fc.nat(3), InWRte: rate, OutWRte: rate });
    const watts = fc.integer({ min: -5000, max: 5000 });
    fc.assert(
      fc.property(stale, fc.array(watts, { minLength: 1, maxLength: 3 }), (start, asks) => {
        fc.pre(start.StorCtl_Mod !== 3 || start.InWRte + start.OutWRte >= 0);
        const it = held(pack(), storage(start));
        const { points } = it;
        const before = { ...points };
        const forced = () => {
          const most = points.StorCtl_Mod & 1 ? points.InWRte : 100;
          const least = points.StorCtl_Mod & 2 ? -points.OutWRte : -100;
          return 50 * Math.min(most, Math.max(least, 0));
        };
        const wasForced = forced() !== 0;
        const between = (from, to) => (name) => {
          if (/^(In|Out)WRte$|Mod/.test(name))
            expect(points.InWRte + points.OutWRte).toBeGreaterThanOrEqual(0);
          expect(forced()).toBeGreaterThanOrEqual(Math.min(from, to, 0));
          expect(forced()).toBeLessThanOrEqual(Math.max(from, to, 0));
        };
        for (const ask of asks) {
          it.to(ask, between(forced(), ask));
          expect([points.StorCtl_Mod, points.InWRte + points.OutWRte]).toEqual([3, 0]);
          expectJustShort(forced(), ask, 50);
          expect(it.to(ask)).toBe("");
        }
        it.release(between(forced(), 0));
        expect(forced() + 0).toBe(0);
        expect(it.release()).toBe("");
        if (!wasForced && start.InWRte * start.OutWRte !== 0 && start.InWRte + start.OutWRte >= 0)
          expect(points).toEqual(before);
      }),
      { numRuns: 500 },
    );
  });
});

test.each([
  [controls(), "WSetEna=0"],
  [storage(), "StorCtl_Mod=0"],
])("the model alone is enough to release %#", (model, writes) => {
  const it = held(pack(), model);
  it.to(1000);
  const found = parseFound({ model: model[0], points: { WSet: "lost" } });
  expect(apply(it.reading, toRestore(it.reading, found))).toEqual([writes]);
});

test("a control model that cannot be read is never taken for released", () => {
  const { found } = held(pack(), controls());
  for (const reading of [readingOf(pack(), [704]), readingOf(pack())]) {
    expect(toRestore(reading, found)).toMatch(/704/);
    expect(isFree(reading, found)).toBe(false);
  }
});

test("a timer that is fed as it asks runs out only after the slot, and soon after", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 86_400_000 }), (slotMs) => {
      let left = slotMs;
      let timer = timerFor(left);
      for (; timer.feedInMs; timer = timerFor((left -= timer.feedInMs)))
        expect(timer.seconds * 1000 - timer.feedInMs).toBeGreaterThan(60_000);
      expect(timer.seconds * 1000 - left).toBeGreaterThanOrEqual(10_000);
      expect(timer.seconds * 1000 - left).toBeLessThan(11_000);
    }),
  );
});
