import { expect, test } from "vitest";
import { isRefresh, undoes } from "../../../device/control/actions.js";
import { judge } from "../../../device/control/judge.js";

const documentOf = ({ SF, ...fixed }) => ({ models: { 1: { id: 802, fixed } }, sf: { 1: { SF } } });

test.each([
  ["SetOp", 1, { State: 1 }, { SetOp: 1, State: 1 }, "unknown"],
  ["SetOp", 1, { State: 1 }, { SetOp: 1, State: 2 }, "unknown"],
  ["SetOp", 1, { State: 1 }, { SetOp: 2, State: 2 }, "unknown"],
  ["SetOp", 1, { State: 1 }, { SetOp: 0, State: 3 }, "applied"],
  ["SetOp", 2, { State: 3 }, { SetOp: 2, State: 6 }, "unknown"],
  ["SetOp", 2, { State: 65535 }, { SetOp: 2, State: 65535 }, "applied"],
  ["SetCon", 1, { St: 1, ConFail: 0 }, { SetCon: 1, St: 1, ConFail: 0 }, "unknown"],
  ["SetCon", 1, { St: 1, ConFail: 0 }, { SetCon: 0, St: 1, ConFail: 7 }, "failed"],
  ["ModSetCon", 2, { ModSt: 3 }, { ModSetCon: 0, ModSt: 1 }, "applied"],
  ["AlmRst", 1, { Evt1: 6 }, { AlmRst: 0, Evt1: 6 }, "failed"],
  ["AlmRst", 1, { Evt1: 6 }, { AlmRst: 1, Evt1: 6 }, "unknown"],
  ["AlmRst", 1, { Evt1: 0 }, { AlmRst: 1, Evt1: 0 }, "unknown"],
  ["AlmRst", 1, { Evt1: 6 }, { AlmRst: 0, Evt1: 4 }, "applied"],
  ["WSet", 500, { WSet: 0, SF: 0 }, { WSet: 500, SF: 1 }, "unknown"],
  ["WSet", 500, { WSet: 0, SF: 0 }, { WSet: 50, SF: 1 }, "applied"],
])("%s = %d, from %j to %j, is %s", (name, value, before, after, outcome) => {
  const slot = { point: { type: "uint16", size: 1 }, sf: "SF" in before ? "SF" : undefined };
  const written = { path: { key: "1", name }, value, slot, before: documentOf(before), acknowledged: true };
  expect(judge(written, documentOf(after))[0]).toBe(outcome);
});

test.each([
  [704, "WSet", {}, true],
  [704, "WSetEna", {}, true],
  [704, "WSetRvrtTms", {}, true],
  [704, "WSetRvrt", {}, false],
  [123, "WMaxLim_Ena", {}, true],
  [124, "WChaMax", {}, false],
  [705, "Ena", { RvrtTms: 60 }, true],
  [705, "Ena", { RvrtTms: 0 }, false],
])("whether %d.%s with %j is written again", (id, name, fixed, expected) => {
  expect(isRefresh({ path: { key: "1", name }, value: 1 }, { models: { 1: { id, fixed } } })).toBe(expected);
});

test("a CONNECT undoes a DISCONNECT, unless they are of different strings", () => {
  const string = (repeat, value) => ({ path: { key: "2", repeat, name: "StrSetCon" }, value });
  const battery = (value) => ({ path: { key: "1", name: "SetOp" }, value });
  expect(undoes(string("0", 1), battery(2))).toBe(true);
  expect(undoes(battery(1), string("0", 2))).toBe(true);
  expect(undoes(string("1", 1), string("0", 2))).toBe(false);
});
