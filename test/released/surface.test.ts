import { describe, expect, it } from "vitest";
import { Checkout } from "../../scripts/record-release/checkout.js";
import { commandsOf, configOf, packageOf, stackOf } from "../../scripts/record-release/surface.js";
import { scratchFolder } from "../support/processes.js";
import { narrowings } from "./narrowings.js";
import { releases } from "./releases.js";

const today = new Checkout(process.cwd());

describe.each(releases)("what $version offered", ({ read }) => {
  const released = read("surface");

  it.each([
    ["package", "bin, subpaths and exported values", packageOf],
    ["commands", "arguments, flags, choices and defaults", commandsOf],
    ["config", "keys, types, limits and defaults", configOf],
    ["stack", "context options, stateful logical ids and what would replace them", stackOf],
  ])("is still in the %s: %s", (part, _, take) => {
    const now = JSON.parse(JSON.stringify(take(today, scratchFolder(), released.options)));
    expect(narrowings(released[part], now, part)).toEqual([]);
  });
});
