import { expect, test } from "vitest";
import { createDevice } from "../../../../../local/simulator/index.js";
import { corpusFiles, corpusJson, describeWithCorpus } from "../../../../support/corpus.js";
import { common } from "../../../../telemetry/devices.js";
import { apply, capacity, controls, driveOf, only, pack, readingOf, storage } from "./devices.js";

const INVERTER = [103, { W: 0, St: 4, Evt1: 0 }];
const SUN = [160, {}, { DCW: 0, DCV: 0 }];

test.each([
  [704, [INVERTER, pack(), controls(), storage()]],
  [124, [INVERTER, SUN, pack(), controls(), storage()]],
  [124, [pack(), [704, {}], storage()]],
  [704, [INVERTER, [120, { DERTyp: 82 }], pack(), controls()], { hasPv: false }],
  [/includes PV/, [INVERTER, [120, { DERTyp: 82 }], pack(), controls()]],
  [/includes PV/, [INVERTER, SUN, pack(), controls()]],
  [/includes PV/, [INVERTER, SUN, pack(), controls()], { hasPv: false }],
  [/includes PV/, [common("E3/DC"), INVERTER, pack(), controls()]],
  [/160 cannot be read/, [INVERTER, [160], pack(), controls()]],
  [/neither model/, [pack()]],
  [/no battery/, [INVERTER, controls()]],
  [/does not measure/, [[713, { SoC: 50 }], controls()]],
  [/several of model 704/, [pack(), controls(), controls()]],
  [/several inverters/, [INVERTER, controls(), common("Acme"), INVERTER, pack()]],
  [/lacks WSet, and a 702/, [pack(), controls({ WSet: undefined })]],
  [/lacks WSetMod/, [pack(), controls({ WSetMod: undefined })]],
  [/lacks WChaMax/, [pack(), storage({ WChaMax: 0 })]],
])("choice %#: %s", (expected, chain, config = {}) => {
  const drive = driveOf(readingOf(...chain), config);
  if (typeof expected === "number") expect(drive.model ?? drive).toBe(expected);
  else expect(drive).toMatch(expected);
});

test("an untrusted map takes no dispatch", () => {
  const { map, document } = readingOf(pack(), controls());
  expect(driveOf({ map: { ...map, untrusted: "it moved" }, document })).toMatch(/not trusted: it moved/);
});

function objection(chain, watts, config = {}) {
  const reading = readingOf(...chain);
  const drive = driveOf(reading, config);
  const found = drive.objection(only(reading.document, drive.keys), watts);
  return found && `${found.cause}: ${found.reason}`;
}

test.each([
  [9000, "dispatch.maxChargeW", [pack(), controls()]],
  [-9000, "dispatch.maxDischargeW", [pack(), controls()]],
  [3000, "802.WChaRteMax", [pack({ WChaRteMax: 3000 }), capacity(), controls()]],
  [6000, "802.WChaRteMax", [pack({ WChaRteMax: 3000 }), pack({ WChaRteMax: 3000 }), controls()]],
  [5000, "702.WMaxRtg", [pack({ WChaRteMax: 8000 }), capacity(), controls()]],
  [8000, "802.WChaRteMax", [pack({ WChaRteMax: 8000 }), capacity(), storage({ WChaMax: 8500 })]],
  [-5000, "702.WMaxRtg", [pack({ WDisChaRteMax: 8000 }), capacity(), controls()]],
  [-2000, "702.WDisChaRteMax", [pack(), capacity({ WDisChaRteMax: 2000 }), controls()]],
  [2147, "704.WSet", [pack(), controls({ WSet_SF: -6 })]],
  [-5000, "124.WChaMax", [pack(), storage()]],
  [1500, "124.InWRte", [pack(), storage({ StorCtl_Mod: 1, InWRte: 30 })]],
])("%d W is the most, by %s", (most, source, chain) => {
  const reading = readingOf(...chain);
  expect(driveOf(reading).limits(reading.document)[most > 0 ? "maxChargeW" : "maxDischargeW"]).toBe(
    Math.abs(most),
  );
  expect(objection(chain, most)).toBeUndefined();
  expect(objection(chain, most + Math.sign(most))).toMatch(new RegExp(`^limit: .*${source}`));
});

test.each([
  [1, /^reserve.*SocRsvMax is 50/, [pack({ SocRsvMax: 50 }), controls()]],
  [-1, /^reserve.*SoCRsvMin is 50/, [pack({ SoCRsvMin: 50 }), controls()]],
  [-1, /^reserve.*MinRsvPct is 60/, [pack(), storage({ MinRsvPct: 60 })]],
  [-1, /^reserve.*at 5 %/, [pack(), pack({ SoC: 5, SoCMin: 5 }), controls()]],
  [1, /^reserve.*full/, [pack({ SoC: 100 }), controls()]],
  [1, /^reserve.*full/, [pack({ SoC: 98, ChaSt: 5 }), controls()]],
  [-1, /^reserve.*empty/, [pack({ SoC: 0 }), controls()]],
  [1, /^unreadable.*state of charge/, [pack({ SoC: undefined }), controls()]],
  [0, /^alarm.*OVER_TEMP_ALARM/, [pack({ Evt1: 2 }), controls()]],
  [0, /^alarm.*FAULT/, [[103, { St: 7 }], pack(), controls()]],
  [0, /^alarm.*ERROR/, [pack(), [713, { Sta: 2 }], controls()]],
  [0, /^alarm.*DISCONNECTED/, [pack({ State: 1 }), controls()]],
  [0, /^local/, [pack(), [715, { LocRemCtl: 1 }], controls()]],
  [0, /^failed.*WSetEna is on/, [pack(), controls({ WSetEna: 1 })]],
  [0, /^failed.*OutWRte at 0/, [pack(), storage({ StorCtl_Mod: 2, OutWRte: 0 })]],
  [0, /^failed/, [pack(), storage({ StorCtl_Mod: 1, InOutWRte_RvrtTms: 60 })]],
])("%d W is objected to: %s", (watts, reason, chain) => expect(objection(chain, watts)).toMatch(reason));

test.each([
  ["leaving a reserve", 1000, pack({ SoC: 5, SoCRsvMin: 10 })],
  ["holding when empty", 0, pack({ SoC: 0 })],
  ["a ceiling that is not filled in", 1000, pack({ SoCMax: 0, SocRsvMax: 0 })],
  ["a warning and a maker's bit", 1000, pack({ Evt1: 4, EvtVnd1: 1 })],
  ["local mode, where that is allowed", 1000, pack({ LocRemCtl: 1 }), { writeInLocalMode: true }],
])("there is no objection to %s", (_, watts, battery, config = {}) =>
  expect(objection([battery, controls()], watts, config)).toBeUndefined(),
);

test.each([[controls()], [storage()]])(
  "its own setpoint is no objection, but a lost model is %#",
  (model) => {
    const reading = readingOf(pack(), model);
    const { document } = reading;
    const drive = driveOf(reading);
    const found = drive.found(document);
    apply(reading, drive.toDrive(document, 1000, 60));
    expect(drive.objection(document, -4000, found)).toBeUndefined();
    document.models[1] = { id: 802 };
    expect(drive.objection(document, 1000, found)).toEqual({
      cause: "unreadable",
      reason: "model 802 cannot be read",
    });
  },
);

describeWithCorpus("real devices", () => {
  const VERDICTS = {
    "dersec-der-simulator": /no battery/,
    "franklinwh-agate-x": /^704, no timer, 5000 W in, 5000 W out, local/,
    "fronius-gen24-counters": /124 lacks StorCtl_Mod/,
    "fronius-gen24-resting": /124 lacks StorCtl_Mod/,
    "outback-oghi8048a": /^704, no timer, 7680 W in, 7680 W out, alarm: 701.Alrm shows GRID_DISCONNECT/,
    "sma-sunny-island-discharging": /124 lacks StorCtl_Mod/,
    "sma-sunnyboy-3.6": /no battery/,
  };
  const files = ["devices/dumps", "field/dumps"].flatMap((folder) =>
    corpusFiles(folder).map((file) => [file, folder]),
  );

  test.each(files)("%s", (file, folder) => {
    const device = createDevice(corpusJson(folder, file));
    const document = device.document();
    const drive = driveOf({ map: device.map, document });
    const expected = VERDICTS[file.replace(".json", "")] ?? /neither model/;
    if (typeof drive === "string") return expect(drive).toMatch(expected);
    const { maxChargeW, maxDischargeW } = drive.limits(document);
    const { cause, reason } = drive.objection(document, -1000);
    const timer = drive.timer ? "timer" : "no timer";
    expect(
      `${drive.model}, ${timer}, ${maxChargeW} W in, ${maxDischargeW} W out, ${cause}: ${reason}`,
    ).toMatch(expected);
  });
});
