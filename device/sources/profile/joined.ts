/** A device's SunSpec chain, if it has one, followed by the models that a profile found. */
import type { Catalogue } from "../../../shadow-sunspec/catalogue/catalogue.js";
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import type { Points } from "../../../shadow-sunspec/document.js";
import { INVERTER_IDS } from "../../../telemetry/measure/inverter.js";
import { METER_IDS } from "../../../telemetry/measure/meter.js";
import type { DeviceMap, Reading } from "../source.js";
import type { Span } from "../sunspec/read/plan.js";
import { routineSlots } from "../sunspec/read/wish.js";
import { COMMON_MODEL } from "../sunspec/scan/chain.js";
import { mapOf } from "../synthetic.js";
import type { PlacedModel } from "./survey.js";
import type { Image } from "./values.js";

/** What one scan found. */
export interface Found {
  variant?: string;
  models: PlacedModel[];
  /** Each model 1. */
  commons: Points[];
  oddities: string[];
}

/** One kind of reading: what to fetch, and which points of which models it reports. */
export interface Selection {
  spans: Span[];
  shown: [key: number, model: PlacedModel, slots: Slot[]][];
}

const BATTERY = 802;
/** Telemetry adds up the models of one kind, so a profile must not repeat what the chain has. */
const KINDS = [[...INVERTER_IDS, 160, 714], METER_IDS, [BATTERY, 803, 804, 805]];

function without(ids: Set<number>, models: PlacedModel[]): PlacedModel[] {
  const repeated = KINDS.filter((kind) => kind.some((id) => ids.has(id))).flat();
  const kept = models.filter(({ layout }) => !repeated.includes(layout.id));
  return kept.some(({ layout }) => layout.id !== COMMON_MODEL) || ids.size === 0 ? kept : [];
}

export class Joined {
  readonly map: DeviceMap;
  readonly routine: Selection;
  readonly all: Selection;
  readonly #own: [key: number, model: PlacedModel][];

  constructor(
    readonly found: Found,
    readonly chain: DeviceMap | undefined,
    profile: string,
    catalogue: Catalogue,
  ) {
    const ahead = chain?.models ?? [];
    const models = without(new Set(ahead.map(({ id }) => id)), found.models);
    this.#own = models.map((model, at) => [ahead.length + at, model]);
    const layouts = models.map(({ layout }) => layout);
    const names = found.commons.map(({ Mn, Md, SN }) => [Mn, Md, SN]);
    const isTrimmed = models.length < found.models.length;
    const trimmed = isTrimmed ? [`the profile ${profile} gives only what the SunSpec chain lacks`] : [];
    this.map =
      chain && models.length === 0
        ? chain
        : {
            ...mapOf([...ahead, ...layouts], [chain?.id, profile, names], catalogue),
            oddities: [...(chain?.oddities ?? []), ...found.oddities, ...trimmed],
            untrusted: chain?.untrusted,
            doubt: found.oddities[0],
            profile,
            batteryPositive: layouts.some(({ id }) => id === BATTERY) ? "discharge" : undefined,
            meterPositive: layouts.some(({ id }) => METER_IDS.includes(id)) ? "import" : undefined,
          };
    const [head] = this.map.plan;
    this.routine = this.#select(
      (key, { layout }) => (layout.id === COMMON_MODEL ? layout.slots : routineSlots(layout, head[key])),
      (model, slot) => !model.isSlow(slot),
    );
    this.all = this.#select(
      (_, { layout }) => layout.slots,
      ({ layout }) => layout.id !== COMMON_MODEL,
    );
  }

  only(keys: string[]): Selection {
    return this.#select(
      (key, { layout }) => (keys.includes(String(key)) ? layout.slots : undefined),
      () => true,
    );
  }

  reading({ shown }: Selection, fresh: Image, slow: Image, ahead?: Reading["document"]): Reading {
    const document = { models: { ...ahead?.models }, sf: { ...ahead?.sf } };
    for (const [key, placed, slots] of shown) {
      const { model, sf } = placed.decode(slots, fresh, slow);
      document.models[key] = model;
      if (sf) document.sf[key] = sf;
    }
    return { map: this.map, document };
  }

  #select(
    slotsOf: (key: number, model: PlacedModel) => Slot[] | undefined,
    isRead: (model: PlacedModel, slot: Slot) => boolean,
  ): Selection {
    const shown = this.#own.flatMap(([key, model]): Selection["shown"] => {
      const slots = slotsOf(key, model);
      return slots ? [[key, model, slots]] : [];
    });
    const spans = shown.flatMap(([, model, slots]) =>
      model.spans(slots.filter((slot) => isRead(model, slot))),
    );
    return { shown, spans };
  }
}
