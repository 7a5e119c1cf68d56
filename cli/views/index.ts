/** The forms in which `read` and `get` show a reading. */
import { Option } from "commander";
import { SunbridgeError } from "../../common/error.js";
import { type Catalogue, standardCatalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { scaledValues } from "../../shadow-sunspec/values/values.js";
import { explainDoubts, explainSigns } from "../../telemetry/measure/explain.js";
import { toOcf } from "../../telemetry/ocf/from-reading.js";
import { toDerData } from "../../telemetry/sourceful/from-reading.js";
import { toTelInv } from "../../telemetry/tel-inv/from-reading.js";
import { print, tell } from "../output.js";
import { dispatchLines } from "./dispatch.js";
import { modelSections } from "./models.js";
import { type Reported, summary } from "./summary.js";

const VIEWS = ["table", "shadow", "values", "sourceful", "ocf", "tel-inv"] as const;
export type View = (typeof VIEWS)[number];

export interface ViewOptions {
  catalogue?: Catalogue;
  /** tel_inv's `sender` and `inverter_id`. */
  thing?: string;
  device?: string;
  /** OCF's `batterythreshold`. */
  threshold?: number;
}

interface Rendered {
  data: string;
  /** What is left out and why, and the sign rules. */
  notes: string[];
}

export const viewOption = (): Option =>
  new Option("--as <format>", "a table for people, or JSON in one of the other forms")
    .choices(VIEWS)
    .default("table");

const json = (value: unknown, notes: string[] = []): Rendered => ({
  data: JSON.stringify(value, null, 2),
  notes,
});

const NO_DER = "The device gives no battery, PV or meter values. --as table shows what it has.";

function sourceful(reported: Reported): Rendered {
  const der = toDerData(reported);
  return json(der, Object.keys(der).length > 0 ? explainSigns(reported) : [NO_DER]);
}

function ocf(reported: Reported, { threshold }: ViewOptions): Rendered {
  const { resources, omitted } = toOcf(reported, { threshold });
  const notes = [...new Set(omitted.map(({ reason }) => reason))].map((reason) => {
    const hrefs = omitted.filter((resource) => resource.reason === reason).map(({ href }) => href);
    return `Left out ${hrefs.join(", ")}: ${reason}.`;
  });
  if (notes.some((note) => note.includes("ratings")))
    notes.push("Ratings go under `ratings` in the device's config, or to `read` as --rating NAME=VALUE.");
  if (resources.length + omitted.length === 0) notes.push("The device has no battery, inverter or PV input.");
  return json(
    resources.map(({ href, rep }) => ({ href, ...rep })),
    notes,
  );
}

function telInv(reported: Reported, { thing = "local", device = "inverter" }: ViewOptions): Rendered {
  const message = toTelInv(reported, { sender: thing, device, processedAt: Date.now() });
  if (message) return json(message);
  throw new SunbridgeError(
    "INVERTER_NOT_FOUND",
    "tel_inv describes an inverter, and the device has no inverter model (101-103, 111-113 or 701)",
    "Use --as sourceful",
  );
}

export function renderReading(reported: Reported, view: View, options: ViewOptions = {}): Rendered {
  const { catalogue = standardCatalogue } = options;
  switch (view) {
    case "table":
      return {
        data: [
          ...summary(reported),
          ...(reported.dispatch ? [dispatchLines(reported.dispatch)] : []),
          ...modelSections(reported, catalogue),
        ].join("\n\n"),
        notes: [],
      };
    case "shadow":
      return json(reported);
    case "values":
      return json(scaledValues(reported, catalogue));
    case "sourceful":
      return sourceful(reported);
    case "ocf":
      return ocf(reported, options);
    case "tel-inv":
      return telInv(reported, options);
  }
}

/** The reading to stdout, and notes on it to stderr. */
export function showReading(reported: Reported, view: View, options?: ViewOptions): void {
  const { data, notes } = renderReading(reported, view, options);
  print(data);
  const isMapped = view !== "shadow" && view !== "values";
  for (const note of [...notes, ...(isMapped ? explainDoubts(reported) : [])]) tell(note);
}
