/** The registers here are written from the makers' facts, in their own units and signs, never from the profiles. */
import { float, high, INPUT, low, text, zeros } from "./rig.js";

/** What a site does, in Sourceful's signs but for the sun. Whatever is not fitted reads 0. */
const FITTED = { soc: 64, soh: 97, celsius: 21, charged: 7_100_000, discharged: 6_900_000 };
const METERED = { imported: 8_300_000, exported: 9_400_000, mains: 231 };
export const GENERATED = 12_500_000;
const nothing = (values) => Object.fromEntries(Object.keys(values).map((name) => [name, 0]));
export const DAY = { ...FITTED, ...METERED, sun: 4200, battery: 2000, grid: -1500 };
export const NIGHT = { ...FITTED, ...METERED, sun: 0, battery: -800, grid: 300 };
export const REST = { ...NIGHT, battery: 0, grid: 0 };
export const BARE = { ...nothing(DAY), sun: 4200 };

const long = (value) => [0, 0, ...high(value)];
const lowFloat = (value) => float(value).reverse();
export const inputs = (registers) =>
  Object.fromEntries(Object.entries(registers).map(([at, words]) => [INPUT + Number(at), words]));
const byFlow = ({ battery }, charge, discharge, rest) =>
  battery > 0 ? charge : battery < 0 ? discharge : rest;
const thrice = (words) => [words, words, words].flat();

/** Adds what follows from a site, for a pack of so many volts. Two inputs at 350 V share the sun 2 to 1. */
export function detailed(site, volts) {
  const string = (W) => ({ W, V: W && 350, A: W / 350 });
  const pv = [string((site.sun * 2) / 3), string(site.sun / 3)];
  return { ...site, pv, volts: site.soc && volts, amps: site.battery / volts };
}

const solarEdgeChain = (dcW, exportW) => {
  const common = (option) => [1, 65, ...text("SolarEdge", 32), ...text(option, 33)];
  const model = (id, size, points) => [id, size, ...Object.assign(Array(size).fill(0x8000), points)];
  const inverter = model(103, 50, { 12: dcW - 60, 13: 0, 29: dcW, 30: 0, 36: 4 });
  const meter = [...common("Export+Import"), ...model(203, 105, { 16: exportW, 20: 0 })];
  return {
    40000: [
      ...text("SunS", 2),
      ...common(""),
      ...inverter,
      ...(exportW === undefined ? [] : meter),
      0xffff,
      0,
    ],
  };
};
const solarEdgeSlot = (at, s) => ({
  [at]: [...text("LG", 16), ...text("RESU", 48), s.soc ? 15 : 255, 0, ...lowFloat(9800), ...zeros(86)],
  [at + 0x6c]: lowFloat(s.celsius),
  [at + 0x70]: [820, -s.battery / 820, s.battery].flatMap(lowFloat),
  [at + 0x76]: [1, 0, 0, 0, 1, 0, 0, 0],
  [at + 0x82]: [...lowFloat(s.soh), ...lowFloat(s.soc), ...low(byFlow(s, 3, 4, 6))],
});
const solarEdge = (s, ...slots) => [
  solarEdgeChain(s.sun - s.battery, s.mains ? -s.grid : undefined),
  ...slots.map((slot, at) => solarEdgeSlot(0xe100 + at * 0x100, slot)),
];

export const SMA_NONE = [0x8000, 0];
const sma = (kind, s, own) => [
  { 30051: zeros(10), 30581: zeros(400), 31393: zeros(12) },
  {
    30051: [kind, 19049, 0, 1_900_123_456].flatMap(high),
    30581: [s.imported, s.exported].flatMap(high),
    30843: [-s.amps * 1000, s.soc, 0, s.celsius * 10, s.volts * 100].flatMap(high),
    30865: [Math.max(0, s.grid), Math.max(0, -s.grid)].flatMap(high),
    30967: SMA_NONE,
    31397: [s.charged, s.discharged].flatMap(long),
    ...own,
  },
];

const goodWe = (serial, s, own = {}) => [
  { 35000: zeros(33), 35100: zeros(125), 36000: zeros(125), 37000: zeros(24) },
  {
    35003: text(serial, 8),
    35103: s.pv.flatMap(({ V, A, W }) => [V * 10, A * 10, ...high(W)]),
    35137: high(s.sun - s.battery - 60),
    35180: [s.volts * 10, -s.amps * 10, ...high(-s.battery), s.soc && byFlow(s, 3, 2, 1)],
    35191: high(GENERATED / 100),
    35206: [...high(s.charged / 100), 0, ...high(s.discharged / 100)],
    36004: s.mains && 1,
    36015: [s.exported, s.imported].flatMap(float),
    36019: [...thrice(high(-s.grid / 3)), ...high(-s.grid)],
    36052: thrice(s.mains * 10),
    37003: [s.celsius * 10, 0, 0, 0, s.soc, s.soh],
    ...own,
  },
];
const newerGoodWe = (s, own) =>
  goodWe("9025KETT000W0001", s, {
    36015: zeros(4),
    36104: long(s.exported / 10),
    36120: long(s.imported / 10),
    ...own,
  });

const sungrow = (s, signed = Math.abs) => [
  inputs({ 4989: zeros(60), 5600: zeros(40), 12999: zeros(80) }),
  inputs({
    4989: [...text("A2350000001", 10), 0x0e12],
    5010: [...s.pv.flatMap(({ V, A }) => [V * 10, A * 10]), 0xffff, 0xffff, ...low(s.sun)],
    5602: thrice(low(s.grid / 3)),
    13000: [0x11 | byFlow(s, 2, 4, 0), 0, ...low(GENERATED / 100)],
    13009: low(-s.grid),
    13019: [s.volts * 10, signed(s.amps * 10), signed(s.battery), s.soc * 10, s.soh * 10, s.celsius * 10],
    13026: low(s.discharged / 100),
    13036: low(s.imported / 100),
    13040: low(s.charged / 100),
    13045: low(s.exported / 100),
  }),
];

const huawei = (s) => [
  { 30000: zeros(80), 32000: zeros(120), 37000: zeros(140), 37758: zeros(30) },
  {
    30000: [...text("SUN2000-8KTL-M1", 15), ...text("HV0000000001", 10)],
    30071: 2,
    32016: s.pv.flatMap(({ V, A }) => [V * 10, A * 100]),
    32064: high(s.sun),
    32080: high(s.sun - s.battery - 60),
    32106: [1_100_000, GENERATED / 10].flatMap(high),
    37022: s.celsius * 10,
    37101: thrice(high(s.mains * 10)),
    37113: high(-s.grid),
    37119: [-s.exported / 10, s.imported / 10].flatMap(high),
    37132: thrice(high(-s.grid / 3)),
    37758: [
      ...high(s.soc && 10_000),
      s.soc * 10,
      0,
      s.soc && 2,
      s.volts * 10,
      s.amps * 10,
      ...high(s.battery),
    ],
    37780: [s.charged / 10, s.discharged / 10].flatMap(high),
  },
];

const deye = (kind, own) => [{ 0: zeros(700) }, { 0: kind, 3: text("2301000001", 5), ...own }];
const deyeOnePhase = (s) =>
  deye(0x0300, {
    72: [s.charged / 100, s.discharged / 100].flatMap(low),
    78: [low(s.imported / 100)[0], 5000, low(s.imported / 100)[1], ...low(s.exported / 100)],
    96: low(GENERATED / 100),
    109: s.pv.flatMap(({ V, A }) => [V * 10, A * 10]),
    150: 2310,
    169: s.grid,
    182: [
      1000 + s.celsius * 10,
      s.volts * 100,
      s.soc,
      0,
      ...s.pv.map(({ W }) => W),
      0,
      0,
      -s.battery,
      -s.amps * 100,
    ],
  });
const deyeThreePhases = (kind, s, step, own) =>
  deye(kind, {
    516: [s.charged, s.discharged, 0, s.imported, s.exported].flatMap((Wh) => low(Wh / 100 / step)),
    534: low(GENERATED / 100 / step),
    586: [1000 + s.celsius * 10, (s.volts * 100) / step, s.soc, 0, -s.battery / step, -s.amps * 100],
    598: thrice(2310),
    625: s.grid,
    672: s.pv.map(({ W }) => W / step),
    676: s.pv.flatMap(({ V, A }) => [V * 10, A * 10]),
    ...own,
  });

const victron = (s) => [
  { 800: zeros(27), 840: zeros(7), 850: zeros(2) },
  {
    800: text("c0619ab00001", 6),
    808: [...thrice(s.sun / 6), ...thrice(s.sun / 12)],
    820: thrice(s.grid / 3),
    840: [s.volts * 10, s.amps * 10, s.battery, s.soc, byFlow(s, 1, 2, 0)],
    850: s.sun / 4,
  },
];

const solax = (s) => [
  { 0: text("H34A10I0000001", 7), [INPUT]: zeros(220) },
  inputs({
    3: [...s.pv.map(({ V }) => V * 10), ...s.pv.map(({ A }) => A * 10)],
    10: s.pv.map(({ W }) => W),
    20: [s.volts * 10, s.amps * 10, s.battery, 0, s.celsius],
    28: [s.soc, ...low(s.discharged / 100), 0, 0, ...low(s.charged / 100)],
    70: [-s.grid, s.exported / 10, s.imported / 10].flatMap(low),
    148: low(GENERATED / 100),
    191: s.soh,
    202: thrice(s.mains * 10),
  }),
];

const foxTotals = (s) => [GENERATED, s.charged, s.discharged, s.exported, s.imported];
const foxPack = (s) => [s.volts * 10, -s.amps * 10, -s.battery, s.celsius * 10, s.soc];
const fox = (name, s, own) => [
  { 30000: zeros(16), 31000: zeros(50) },
  {
    // These hold one character in each register.
    30000: [...Buffer.from(name)],
    31000: s.pv.flatMap(({ V, A, W }) => [V * 10, A * 10, W]),
    32000: foxTotals(s).flatMap((Wh) => [...high(Wh / 100), 0]),
    ...own,
  },
];
const foxSmart = (s) => [
  { 39237: zeros(60) },
  {
    30000: text("H3-10.0-Smart", 16),
    37609: [s.volts * 10, s.amps * 10, s.celsius * 10, s.soc],
    38816: thrice(high((-s.grid / 3) * 10)),
    39237: high(-s.battery),
    39279: s.pv.flatMap(({ W }) => high(W)),
    39601: foxTotals(s).flatMap((Wh) => [...high(Wh / 10), 0, 0]),
  },
];

const halved = (s) => ({ ...s, battery: s.battery / 2, amps: s.amps / 2 });

/** `requests` is for a routine poll, and `lacks` is what the sources do not support. */
export const DEVICES = {
  SolarEdge: {
    profile: "solaredge",
    registers: (s) => solarEdge(s, s, nothing(s)),
    requests: 3,
    lacks: "V A stored generated counted mppt",
  },
  "SolarEdge with two batteries": {
    profile: "solaredge",
    registers: (s) => solarEdge(s, { ...halved(s), soc: s.soc * 1.25 }, { ...halved(s), soc: s.soc * 0.75 }),
    requests: 4,
    lacks: "V A stored generated counted mppt",
  },
  "SMA hybrid": {
    profile: "sma",
    unit: 3,
    registers: (s) =>
      sma(8009, s, {
        30773: [s.pv[0].W, s.sun - s.battery - 60].flatMap(high),
        30961: high(s.pv[1].W),
        31393: [Math.max(0, s.battery), Math.max(0, -s.battery)].flatMap(high),
      }),
    requests: 4,
    lacks: "generated mppt",
  },
  "SMA Sunny Island": {
    profile: "sma",
    unit: 3,
    volts: 50,
    registers: (s) => sma(8007, s, { 30773: [...SMA_NONE, ...high(-s.battery)], 30961: SMA_NONE }),
    requests: 3,
    lacks: "pv",
  },
  "GoodWe ET": { profile: "goodwe", unit: 247, registers: (s) => goodWe("9010KETU000W0001", s), requests: 3 },
  "GoodWe EH": { profile: "goodwe", unit: 247, registers: (s) => goodWe("95000EHU000W0001", s), requests: 3 },
  "GoodWe 25 kW": { profile: "goodwe", unit: 247, registers: newerGoodWe, requests: 3 },
  "GoodWe 25 kW with two batteries": {
    profile: "goodwe",
    unit: 247,
    registers: (s) =>
      newerGoodWe(halved(s), {
        35262: [s.volts * 10, -s.amps * 5, ...high(-s.battery / 2), s.soc && byFlow(s, 3, 2, 1)],
        39000: [0, s.celsius * 10, 0, 0, 0, s.soc, s.soh],
      }),
    requests: 5,
    lacks: "stored",
  },
  "Sungrow without signs": { profile: "sungrow", registers: sungrow, requests: 3 },
  "Sungrow with charge negative": {
    profile: "sungrow",
    registers: (s) => sungrow(s, (flow) => -flow),
    requests: 3,
  },
  Huawei: { profile: "huawei", registers: huawei, requests: 4, maxRead: 64 },
  "Deye, one phase": { profile: "deye", volts: 50, registers: deyeOnePhase, requests: 2, lacks: "A" },
  "Deye, low voltage": {
    profile: "deye",
    volts: 50,
    registers: (s) => deyeThreePhases(5, s, 1),
    requests: 2,
  },
  "Deye, high voltage": {
    profile: "deye",
    registers: (s) => deyeThreePhases(6, s, 10),
    requests: 2,
    lacks: "stored generated counted",
  },
  "Deye, high voltage with two batteries": {
    profile: "deye",
    registers: (s) =>
      deyeThreePhases(6, halved(s), 10, { 589: s.soc, 593: [s.volts * 10, -s.amps * 50, -s.battery / 20] }),
    requests: 2,
    lacks: "A stored generated counted",
  },
  Victron: {
    profile: "victron",
    unit: 100,
    volts: 50,
    registers: victron,
    // The server refuses a read that passes a gap.
    requests: 3,
    lacks: "celsius stored generated counted mppt balance",
  },
  SolaX: { profile: "solax", registers: solax, requests: 2, maxRead: 100 },
  "Fox H1": {
    profile: "foxess",
    unit: 247,
    registers: (s) => fox("H1-5.0-E", s, { 31014: -s.grid, 31020: foxPack(s) }),
    requests: 1,
    lacks: "stored generated counted balance",
  },
  "Fox H1 G2": {
    profile: "foxess",
    unit: 247,
    registers: (s) => fox("H1-5.0-E-G2", s, { 31014: -s.grid, 31020: foxPack(s) }),
    requests: 1,
    lacks: "stored pv counted balance",
  },
  "Fox H3": {
    profile: "foxess",
    unit: 247,
    registers: (s) => fox("H3-10.0-E", s, { 31026: thrice(-s.grid / 3), 31034: foxPack(s) }),
    requests: 2,
  },
  "Fox H3 Smart": { profile: "foxess", unit: 247, registers: foxSmart, requests: 4, lacks: "A mppt" },
};
