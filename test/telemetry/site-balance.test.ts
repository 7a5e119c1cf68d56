import { expect, it } from "vitest";
import { balanceOf } from "../../telemetry/sourceful/site-balance.js";

const TS = 1_755_701_251_122;

function device(name, powers, state = {}) {
  const ders = Object.entries(powers).map(([type, W]) => [type, { type, timestamp: TS, W }]);
  return { thing: "t", device: name, status: "live", timestamp: TS, der: Object.fromEntries(ders), ...state };
}
const balance = (devices, excluded = [], things = ["t"]) => balanceOf({ things, devices, excluded });
const hybrid = device("hybrid", { pv: -5000, battery: 1500, meter: 400 });

it("implies the load from the grid and everything else that is measured", () => {
  expect(
    balance([hybrid, device("rack", { battery: -500 }), device("drive", { charger: 3000 })]),
  ).toStrictEqual({
    balance: { timestamp: TS, pv_W: -5000, battery_W: 1000, grid_W: 400, charger_W: 3000, load_W: 1400 },
  });
  expect(balance([device("grid", { meter: 250 })]).balance).toStrictEqual({
    timestamp: TS,
    grid_W: 250,
    load_W: 250,
  });
});

it("sums the limits and energy that every battery gives", () => {
  const rack = (name, room) => device(name, {}, { der: { battery: { timestamp: TS, W: 0, ...room } } });
  const both = { upper_limit_W: 5, lower_limit_W: -6, available_charge_Wh: 7 };
  expect(balance([rack("a", { ...both, available_discharge_Wh: 8 }), rack("b", both)]).balance).toStrictEqual(
    {
      timestamp: TS,
      battery_W: 0,
      battery_upper_limit_W: 10,
      battery_lower_limit_W: -12,
      battery_available_charge_Wh: 14,
    },
  );
});

it.each([
  [{ status: "stale" }, "t/rack is stale"],
  [{ status: "offline" }, "t/rack is offline"],
  [{ status: "unreachable" }, "t/rack is unreachable"],
  [{ timestamp: undefined, der: undefined }, "t/rack has not reported yet"],
  [{ der: undefined }, "t/rack has no stored reading"],
  [{ timestamp: TS + 3_600_000 }, "the stored reading of t/rack is old"],
])("is not given with an input that is %j, unless that is excluded", (state, balanceReason) => {
  const devices = [hybrid, device("rack", { battery: 1 }, state)];
  expect(balance(devices)).toStrictEqual({ balanceReason });
  expect(balance(devices, ["t/rack"])).toStrictEqual(balance([hybrid]));
});

it("is not given while a thing has no devices, or nothing is measured", () => {
  expect(balance([hybrid], [], ["t", "new"])).toStrictEqual({ balanceReason: "new has not reported yet" });
  expect(balance([], [], [])).toStrictEqual({ balanceReason: "the site has nothing that measures power" });
});

it("gives no part of a total as the whole, and no load without every term", () => {
  expect(balance([hybrid, device("rack", { battery: undefined })])).toStrictEqual({
    balance: { timestamp: TS, pv_W: -5000, grid_W: 400 },
    balanceReason: "t/rack/battery gives no power",
  });
  expect(balance([device("rack", { battery: 7 })])).toStrictEqual({
    balance: { timestamp: TS, battery_W: 7 },
    balanceReason: "the site has no grid meter",
  });
});

it("never adds two meters", () => {
  const devices = [hybrid, device("grid", { meter: 410 })];
  expect(balance(devices)).toStrictEqual({
    balance: { timestamp: TS, pv_W: -5000, battery_W: 1500 },
    balanceReason: expect.stringContaining("t/hybrid/meter, t/grid/meter"),
  });
  expect(balance(devices, ["t/hybrid/meter"]).balance).toMatchObject({ grid_W: 410, load_W: 3910 });
});
