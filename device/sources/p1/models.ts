/** A telegram as SunSpec models. */
import { createHash } from "node:crypto";
import { compact } from "../../../common/numbers.js";
import { toDocument } from "../../../shadow-sunspec/codec/codec.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import { P1_MODEL } from "../../../telemetry/measure/makers.js";
import type { DeviceMap, Reading } from "../source.js";
import { fillFromValues, layoutOf, mapOf } from "../synthetic.js";
import type { Telegram } from "./telegram.js";

/** Its floats keep every digit and a total of 0. The single-phase model would pass the total off as L1's. */
const METER_MODEL = 213;
const NAME_LENGTH = 32;

const MAKES: Record<string, string> = {
  ADN: "Aidon",
  ELL: "Ellevio",
  ENE: "Sagemcom",
  ESY: "EasyMeter",
  FLU: "Fluvius",
  ISK: "Iskra",
  KAM: "Kamstrup",
  KFM: "Kaifa",
  KMP: "Kamstrup",
  LGF: "Landis+Gyr",
  SAG: "Sagemcom",
  XMX: "Xemex",
};

/** The id identifies a household, so only its fingerprint leaves here, and no serial number in the first line. */
function commonOf({ identification, id = "" }: Telegram): Record<string, RawValue | undefined> {
  const letters = identification.slice(0, 3).toUpperCase();
  const type = identification.replace(/[^ -~]|\d{10,}|\d{9}$/g, "");
  const isBlank = /^(0*|(30)*)$/.test(id);
  return compact({
    Mn: MAKES[letters] ?? letters,
    Md: `${P1_MODEL} ${type}`.slice(0, NAME_LENGTH).trim(),
    SN: isBlank ? undefined : createHash("sha256").update(id).digest("hex").slice(0, 16),
  });
}

export class MeterModels {
  private known?: { facts: string; map: DeviceMap };

  /** The map is new when the meter is another, or gives other points. */
  readingOf(telegram: Telegram): Reading {
    const points = [commonOf(telegram), telegram.values];
    const names = Object.keys(telegram.values);
    const facts = JSON.stringify([points[0], names]);
    if (this.known?.facts !== facts) {
      const ids = names.length > 0 ? [1, METER_MODEL] : [1];
      const models = ids.map((id, key) => layoutOf(id, ({ name }) => points[key]?.[name] !== undefined));
      this.known = { facts, map: mapOf(models, facts) };
    }
    const { map } = this.known;
    const models = map.models.map((model, key) => fillFromValues(model, ({ name }) => points[key]?.[name]));
    return { map, document: toDocument(models) };
  }
}
