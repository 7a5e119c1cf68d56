import type { AgentConfig } from "../config/schema.js";
import { loadCatalogue } from "../config/vendor-models.js";
import { isPower } from "../control/limits/meaning.js";
import { readWritable } from "../control/writable.js";
import { findPointAnywhere } from "../../shadow-sunspec/values/point-name.js";
import { type Finding, warn } from "./finding.js";

/** A warning for each power point that the config lets a command set to any value, however late. */
export function checkWritable({ devices, models }: AgentConfig): Finding[] {
  const catalogue = loadCatalogue(models);
  return devices.flatMap((device) =>
    readWritable(device.writable, catalogue).flatMap(({ point, model, name, min, max, maxAgeSeconds }) => {
      const found = findPointAnywhere(model, name);
      if (!found || !isPower(model.id, found.point) || (min ?? max ?? maxAgeSeconds) !== undefined) return [];
      const problem = `${device.name}: ${point} sets power, and has neither a range nor a greatest age`;
      return warn(`${problem}. Write it as { point: "${point}", min: …, max: …, maxAgeSeconds: 60 }.`);
    }),
  );
}
