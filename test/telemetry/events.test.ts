import { expect, it } from "vitest";
import { deviceEventSchema } from "../../protocol/event-schema.js";
import { detectEvents } from "../../telemetry/events/detect.js";
import { battery, device, TS } from "./devices.js";

/** What each reading in turn gives, with the states passing through JSON. */
function follow(...readings) {
  let before;
  return readings.map((reading) => {
    const { events, states } = detectEvents(before, reading, TS);
    before = JSON.parse(JSON.stringify(states));
    expect(events.map((event) => deviceEventSchema.parse(event))).toEqual(events);
    return events.map(({ point, name, change, severity }) => `${point} ${name} ${change} ${severity}`);
  });
}

it("raises standing alarms at first sight, then each bit that changes", () => {
  expect(follow(...[0b010, 0b010, 0b100].map((Evt1) => battery({ Evt1, State: 3 })))).toEqual([
    ["802.Evt1 OVER_TEMP_ALARM raised alarm"],
    [],
    ["802.Evt1 OVER_TEMP_ALARM cleared alarm", "802.Evt1 OVER_TEMP_WARNING raised warning"],
  ]);
});

it("takes not implemented for neither an alarm nor its end", () => {
  const words = [2 ** 32 - 1, 2, 2 ** 32 - 1, 2, 2 ** 31 + 5, 0].map((Evt1) => battery({ Evt1 }));
  expect(follow(...words).map(({ length }) => length)).toEqual([0, 1, 0, 0, 0, 1]);
  expect(follow(battery({ Evt1: 2 }), device([1, {}], [802]), battery({ Evt1: 2 })).flat()).toHaveLength(1);
});

it("reports a change of state, and a fault even at first sight", () => {
  const { states } = detectEvents(undefined, battery({ State: 3 }), 1);
  expect(detectEvents(states, battery({ State: 1 }), 2).events).toEqual([
    {
      timestamp: 2,
      kind: "state",
      name: "DISCONNECTED",
      change: "entered",
      severity: "info",
      point: "802.State",
      previous: "CONNECTED",
    },
  ]);
  expect(follow(battery({ State: 99 }))).toEqual([["802.State FAULT entered alarm"]]);
});

it("names the string whose contactor or alarm changed", () => {
  const bank = (StrSt, Evt1, ConFail) =>
    device([803, {}, { StrSt: 3 }, { StrSt }], [804, { Evt1: 0 }], [804, { Evt1, ConFail }]);
  expect(follow(bank(3, 0, 0), bank(1, 1 << 22, 5), bank(3, 1 << 22, 0))).toEqual([
    [],
    [
      "803.StrSt[1] CONTACTOR_STATUS opened info",
      "804[1].ConFail FUSE_OPEN entered alarm",
      "804[1].Evt1 GROUND_FAULT raised alarm",
    ],
    ["803.StrSt[1] CONTACTOR_STATUS closed info", "804[1].ConFail NO_FAILURE entered info"],
  ]);
});

it("hears an inverter once, though two models describe it", () => {
  expect(follow(device([103, { Evt1: 1 }], [113, { Evt1: 1 }]))).toEqual([
    ["103.Evt1 GROUND_FAULT raised alarm"],
  ]);
});

it("takes a vendor's bits for information", () => {
  expect(follow(battery({ EvtVnd1: 1 << 8 }))).toEqual([["802.EvtVnd1 BIT_8 raised info"]]);
});
