import { isEmpty } from "../../common/json.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import {
  findPoint,
  isBitfield,
  isEnum,
  type ModelDefinition,
} from "../../shadow-sunspec/catalogue/definition.js";
import type {
  Model,
  Points,
  RawValue,
  ScaleFactors,
  SunSpecDocument,
} from "../../shadow-sunspec/document.js";
import { scalePoint } from "../../shadow-sunspec/values/scale.js";

/** In real units, by point (`805.CellV`) or by unit (`V`); or 0 for none at all. */
export type DeadbandSettings = Record<string, number> | 0;

/** For the parts only. A cell monitor is good to about half of each. */
const CELL_NOISE: [models: number[], point: RegExp, deadband: number][] = [
  [[803, 804, 805], /CellV(Max|Min|Avg)?$/, 0.01],
  [[803, 804, 805], /Tmp(Max|Min|Avg)?$/, 0.5],
  [[805], /^V$/, 0.1],
];

/** `CellVMaxCell` says where `CellVMax` is, and hops about with the same noise. */
const LOCATOR = /^(.+M(?:ax|in))(?:Cell|Mod|Str)$/;

/** Leaves a point at its last reported value until it has moved by its deadband. */
export class Deadbands {
  constructor(
    private readonly settings: DeadbandSettings,
    private readonly catalogue: Catalogue,
    private readonly withDefaults: boolean,
  ) {}

  apply<Document extends SunSpecDocument>(reported: Partial<SunSpecDocument>, fresh: Document): Document {
    if (this.settings === 0 || (!this.withDefaults && isEmpty(this.settings))) return fresh;
    const models = Object.entries(fresh.models).map(([key, model]): [string, Model] => {
      const before = reported.models?.[key];
      const sf = fresh.sf?.[key];
      const definition = this.catalogue(model.id);
      const rescaled = Object.entries(sf ?? {}).some(([name, power]) => reported.sf?.[key]?.[name] !== power);
      if (!definition || before?.id !== model.id || rescaled) return [key, model];
      const repeats = Object.entries(model.repeating ?? {}).map(([repeat, points]): [string, Points] => [
        repeat,
        this.hold(definition, sf, before.repeating?.[repeat], points, repeat),
      ]);
      const fixed = model.fixed && this.hold(definition, sf, before.fixed, model.fixed);
      return [key, { id: model.id, fixed, repeating: model.repeating && Object.fromEntries(repeats) }];
    });
    return { ...fresh, models: Object.fromEntries(models) };
  }

  private hold(
    model: ModelDefinition,
    sf: ScaleFactors | undefined,
    before: Points | undefined,
    fresh: Points,
    repeat?: string,
  ): Points {
    const withinBand = (name: string): boolean => {
      const found = findPoint(model, name, repeat);
      if (!found || isEnum(found.point) || isBitfield(found.point)) return false;
      const band = this.bandOf(model.id, name, found.point.units);
      const [was, is] = [before?.[name], fresh[name]].map((raw) => scalePoint(found, raw, sf));
      // The margin keeps binary noise from hiding a move of exactly one deadband.
      return typeof was === "number" && typeof is === "number" && Math.abs(is - was) < band * (1 - 1e-9);
    };
    const held = { ...fresh };
    for (const name of Object.keys(fresh)) {
      const was: RawValue | undefined = before?.[name];
      if (typeof was === "number" && was !== fresh[name] && withinBand(LOCATOR.exec(name)?.[1] ?? name))
        held[name] = was;
    }
    return held;
  }

  private bandOf(id: number, name: string, units: string | undefined): number {
    const settings = this.settings || {};
    const noise = this.withDefaults
      ? CELL_NOISE.find(([ids, point]) => ids.includes(id) && point.test(name))
      : undefined;
    return (
      settings[`${id}.${name}`] ?? (units === undefined ? undefined : settings[units]) ?? noise?.[2] ?? 0
    );
  }
}
