import { expect, test } from "vitest";
import { standardCatalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { split } from "../../shadow-sunspec/shadows/split.js";
import { common, device, values } from "./devices.js";

/** Health, then the limits and the energy, charge first. */
function room(reading) {
  const { battery } = values(reading);
  const fields = [
    "SoH_fract",
    "upper_limit_W",
    "lower_limit_W",
    "available_charge_Wh",
    "available_discharge_Wh",
  ];
  return fields.map((name) => battery[name]);
}

const _ = undefined;
const PACK = { WHRtg: 10_000, SoC: 40, V: 50, W: 100 };
const FULL = {
  ...PACK,
  SoH: 90,
  SoCMin: 5,
  SoCRsvMin: 10,
  SoCMax: 95,
  SocRsvMax: 100,
  AChaMax: 20,
  ADisChaMax: 200,
  WChaRteMax: 5000,
  WDisChaRteMax: 5000,
};
const CONTROL = { ChaState: 40, WChaMax: 4000, InWRte: 50, OutWRte: 25, MinRsvPct: 10 };
const NAMEPLATE = [120, { WHRtg: 8000, MaxChaRte: 3000, MaxDisChaRte: 3000 }];

test.each([
  ["an 802 with everything", [[802, FULL]], [0.9, 1000, -5000, 4950, 2700]],
  [
    "ratings, which are no present limits",
    [
      [802, { ...PACK, WChaRteMax: 5000 }],
      [702, { WDisChaRteMaxRtg: 5000 }],
    ],
    [_, _, _, 6000, 4000],
  ],
  ["a charge below the reserve", [[802, { ...FULL, SoC: 7, ADisChaMax: 0 }]], [0.9, 1000, 0, 7920, 0]],
  ["a disconnected pack", [[802, { ...FULL, State: 1, W: 0 }]], [0.9, 0, 0, 4950, 2700]],
  [
    "markers",
    [[802, { ...PACK, WHRtg: 65535, SoH: 65535, AChaMax: 65535, ADisChaMax: 65535 }]],
    [_, _, _, _, _],
  ],
  [
    "zeros that were never filled in",
    [[802, { ...PACK, SoH: 0, SoCMax: 0, AChaMax: 0, ADisChaMax: 0 }]],
    [_, _, _, 6000, 4000],
  ],
  ["reserves that contradict each other", [[802, { ...PACK, SoCRsvMin: 90, SoCMax: 80 }]], [_, _, _, _, _]],
  ["a head that was too crowded for the reserves", [[802, { ...PACK, EvtVnd2: 0 }]], [_, _, _, _, _]],
  [
    "two packs",
    [
      [802, FULL],
      [802, { ...FULL, WHRtg: 30_000, SoH: 100 }],
    ],
    [0.975, 2000, -10_000, 21_450, 11_700],
  ],
  [
    "two packs of which one says less",
    [
      [802, FULL],
      [802, PACK],
    ],
    [_, _, _, 10_950, 6700],
  ],
  [
    "713 and 702",
    [
      [713, { WHRtg: 10_000, WHAvail: 3700, SoC: 40, SoH: 90 }],
      [702, { WChaRteMax: 2000, WDisChaRteMax: 6000, WDisChaRteMaxRtg: 5000 }],
    ],
    [0.9, 2000, -5000, 5400, 3700],
  ],
  [
    "a setting beside a full battery",
    [
      [713, { SoC: 100 }],
      [702, { WChaRteMax: 2000, WDisChaRteMax: 2000 }],
    ],
    [_, 0, -2000, _, _],
  ],
  ["124 with its limits off", [[124, { ...CONTROL, StorCtl_Mod: 0 }], NAMEPLATE], [_, 3000, _, 4800, 2400]],
  [
    "124 with its limits on",
    [[124, { ...CONTROL, StorCtl_Mod: 3 }], NAMEPLATE],
    [_, 2000, -1000, 4800, 2400],
  ],
  ["124 that forces a charge", [[124, { ...CONTROL, StorCtl_Mod: 2, OutWRte: -50 }]], [_, 4000, 0, _, _]],
])("a battery's health, limits and energy from %s", (_name, models, expected) => {
  expect(room(device(...models))).toEqual(expected);
});

test("a crowded head has what they need", () => {
  const filled = (id, points = {}) => {
    const numbers = standardCatalogue(id).points.filter(
      ({ name, type }) => /int|enum|bit|acc/.test(type) && !/^(ID|L)$/.test(name),
    );
    return [id, { ...Object.fromEntries(numbers.map(({ name }) => [name, 3])), ...points }];
  };
  const whole = device(
    common("Acme"),
    ...[103, 701, 203].map((id) => filled(id)),
    filled(120, NAMEPLATE[1]),
    filled(124, CONTROL),
    filled(802, FULL),
  );
  const { head } = split(whole);
  expect(head.models[6].fixed).not.toHaveProperty("CellVMax");
  expect(room({ ...head, ts: 1 })).toEqual([0.9, 1000, -1000, 4950, 2700]);
});
