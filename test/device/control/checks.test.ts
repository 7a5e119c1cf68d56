import { expect, test } from "vitest";
import { checkMode } from "../../../device/control/checks.js";

test.each([
  [{ id: 802, fixed: { LocRemCtl: 0 } }, undefined],
  [{ id: 802, fixed: { LocRemCtl: 65535 } }, undefined],
  [{ id: 715, fixed: { LocRemCtl: 1 } }, "the device is in local mode"],
  [{ id: 802 }, "the model that shows local mode cannot be read"],
])("the mode of %j", (model, refusal) => {
  expect(checkMode({ models: { 1: model, 2: { id: 804, fixed: {} } } })).toBe(refusal);
});
