/** Finds which of a profile's models a device has. */
import { SunbridgeError } from "../../../common/error.js";
import { within } from "../../../common/numbers.js";
import type { Catalogue } from "../../../shadow-sunspec/catalogue/catalogue.js";
import { repeatingGroup } from "../../../shadow-sunspec/catalogue/definition.js";
import type { ModelLayout, Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import type { DecodedModel } from "../../../shadow-sunspec/codec/codec.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import { describeAddress } from "../modbus/link.js";
import type { Span } from "../sunspec/read/plan.js";
import { COMMON_MODEL } from "../sunspec/scan/chain.js";
import { fillFromValues, layoutOf } from "../synthetic.js";
import type { Condition, Counted, ModelRule, PointRule, Profile, Register } from "./schema.js";
import {
  holds,
  type Image,
  inside,
  type Place,
  readPoint,
  readRegister,
  registersOf,
  spansOf,
  topOf,
} from "./values.js";

/** Adds registers to the image of a survey. */
export type Fetch = (spans: Span[], image: Image) => Promise<unknown>;

/** One of a profile's models, at its place on one device. */
export class PlacedModel {
  readonly layout: ModelLayout;
  readonly #fixed: Record<string, PointRule>;

  constructor(
    private readonly rule: ModelRule,
    private readonly place: Place,
    repeats: number,
    catalogue: Catalogue,
  ) {
    const definition = catalogue(rule.id);
    const count = definition && repeatingGroup(definition)?.count;
    const counts = rule.repeating ? [typeof count === "string" ? count : "N", "NCell"] : [];
    this.#fixed = {
      StrIdx: { value: 1 },
      ModIdx: { value: place.index + 1 },
      ...Object.fromEntries(counts.map((name) => [name, { value: repeats }])),
      ...rule.points,
    };
    this.layout = layoutOf(rule.id, (slot) => this.#ruleOf(slot) !== undefined, repeats, catalogue);
  }

  /** What tells it from the same variant's other models. */
  get signature(): number[] {
    return [this.layout.id, this.layout.length, inside(this.place, 0).shift];
  }

  /** Whether a routine poll may show it from an earlier read. */
  isSlow(slot: Slot): boolean {
    return this.rule.id === COMMON_MODEL || !!this.#ruleOf(slot)?.slow;
  }

  spans(slots: Slot[]): Span[] {
    const own = slots.flatMap((slot) =>
      registersOf(this.#ruleOf(slot) ?? {}).flatMap((register) => spansOf(register, this.#placeOf(slot))),
    );
    return own.length > 0 ? [...own, ...spansOfAll(this.rule.valid, this.place)] : [];
  }

  /** The registers that hold a point's own value, unless it is a constant or a sum. */
  registerOf(slot: Slot): { spans: Span[]; isText: boolean } | undefined {
    const rule = this.#ruleOf(slot);
    if (rule?.at === undefined) return undefined;
    return { spans: spansOf({ ...rule, at: rule.at }, this.#placeOf(slot)), isText: rule.type === "text" };
  }

  decode(slots: Slot[], fresh: Image, slow: Image): DecodedModel {
    const { id, valid } = this.rule;
    const [isFreshValid, isSlowValid] = [fresh, slow].map((image) => holds(valid, this.place, image));
    return fillFromValues({ id, slots }, (slot): RawValue | undefined => {
      const rule = this.#ruleOf(slot);
      const [image, isValid] = this.isSlow(slot) ? [slow, isSlowValid] : [fresh, isFreshValid];
      return rule && (isValid || rule.value !== undefined)
        ? readPoint(rule, slot.point, this.#placeOf(slot), image)
        : undefined;
    });
  }

  #ruleOf({ name, repeat }: Slot): PointRule | undefined {
    if (repeat === undefined) return this.#fixed[name];
    return this.rule.repeating?.points[name] ?? (name === "ID" ? { value: Number(repeat) + 1 } : undefined);
  }

  #placeOf({ repeat }: Slot): Place {
    return repeat === undefined
      ? this.place
      : inside(this.place, Number(repeat), this.rule.repeating?.stride);
  }
}

const spansOfAll = (registers: (Register | undefined)[] = [], place: Place): Span[] =>
  registers.flatMap((register) => (register ? spansOf(register, place) : []));

/** Reads only as far as the first condition that fails, since another maker's device may dislike the rest. */
export async function check(
  conditions: Condition[],
  profile: Profile,
  fetch: Fetch,
  image: Image,
): Promise<boolean> {
  const top = topOf(profile);
  for (const condition of conditions) {
    await fetch(spansOf(condition, top), image);
    if (!holds([condition], top, image)) return false;
  }
  return true;
}

export const mismatch = (device: string, { name }: Profile, why: string): SunbridgeError =>
  new SunbridgeError(
    "PROFILE_MISMATCH",
    `${device} does not fit the profile ${name}: ${why}`,
    "Check the unit id and the profile; `sunbridge scan` suggests one",
  );

/** What a device shows where a profile's conditions look, for a message. */
export function describeChecked(conditions: Condition[], profile: Profile, image: Image): string {
  const top = topOf(profile);
  const shown = conditions.flatMap((condition) => {
    const [{ start } = { start: 0 }] = spansOf(condition, top);
    const value = readRegister(condition, top, image);
    // Text that tells devices apart is often a serial number.
    const text = typeof value === "string" ? JSON.stringify(`${value.slice(0, 8)}…`) : (value ?? "no value");
    return holds([condition], top, image) ? [] : `${describeAddress(start)} holds ${text}`;
  });
  return shown[0] ?? "";
}

function countOf({ count = 1, countFrom }: Counted, place: Place, image: Image): number {
  if (!countFrom) return count;
  return Math.min(count, within(Math.floor(Number(readRegister(countFrom, place, image))), 0, Infinity) ?? 0);
}

export async function placeModels(
  rules: ModelRule[],
  profile: Profile,
  catalogue: Catalogue,
  fetch: Fetch,
  image: Image,
): Promise<PlacedModel[]> {
  const top = topOf(profile);
  const firstOf = ({ shift }: ModelRule): Place => inside(top, 0, 0, shift);
  await fetch(
    rules.flatMap((rule) => spansOfAll([rule.countFrom], firstOf(rule))),
    image,
  );
  const copies = rules.flatMap((rule) =>
    Array.from({ length: countOf(rule, firstOf(rule), image) }, (_, index) => ({
      rule,
      place: inside(top, index, rule.stride, rule.shift),
    })),
  );
  await fetch(
    copies.flatMap(({ rule, place }) => spansOfAll([...(rule.when ?? []), rule.repeating?.countFrom], place)),
    image,
  );
  return copies
    .filter(({ rule, place }) => holds(rule.when, place, image))
    .map(({ rule, place }) => {
      const repeats = rule.repeating ? countOf(rule.repeating, place, image) : 0;
      return new PlacedModel(rule, place, repeats, catalogue);
    });
}
