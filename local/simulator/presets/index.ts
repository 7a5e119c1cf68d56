import { UsageError } from "../../../common/error.js";
import { batteryPlant } from "./battery.js";
import { hybridPlant } from "./hybrid.js";
import type { PackDesign } from "./pack.js";
import { type Plant, type PresetOptions, SIMULATED_MAKER } from "./plant.js";
import { solarPlant } from "./solar.js";

type Build = (options: PresetOptions) => Plant;

const battery =
  (design: Pick<PackDesign, "name" | "cells" | "ampHours" | "peakWatts"> & Partial<PackDesign>): Build =>
  (options) =>
    batteryPlant({ maker: SIMULATED_MAKER, strings: 1, modules: 1, ...design }, options);

const presets = {
  evault: battery({ maker: "Fortress", name: "eVault", cells: 16, ampHours: 360, peakWatts: 4500 }),
  rack: battery({ name: "Rack", modules: 16, cells: 16, ampHours: 100, peakWatts: 20_000 }),
  container: battery({
    name: "Container",
    strings: 8,
    modules: 16,
    cells: 24,
    ampHours: 280,
    peakWatts: 700_000,
    stringModels: true,
    weakCell: [5, 9, 13],
  }),
  hybrid: hybridPlant,
  solar: solarPlant,
  "long-module": battery({ name: "Long module", cells: 200, ampHours: 50, peakWatts: 8000 }),
} satisfies Record<string, Build>;

export type PresetName = keyof typeof presets;
export const presetNames = Object.keys(presets) as PresetName[];

export function buildPreset(name: PresetName, options: PresetOptions): Plant {
  if (Object.hasOwn(presets, name)) return presets[name](options);
  throw new UsageError(
    "PRESET_UNKNOWN",
    `there is no preset ${name}`,
    `Use one of ${presetNames.join(", ")}`,
  );
}
