/** What a profile's schema cannot check: its names against SunSpec's, and rules that contradict themselves. */
import { suggest } from "../../../common/suggest.js";
import type { Catalogue } from "../../../shadow-sunspec/catalogue/catalogue.js";
import {
  type GroupDefinition,
  isBitfield,
  isData,
  isEnum,
  type PointDefinition,
  repeatingGroup,
} from "../../../shadow-sunspec/catalogue/definition.js";
import type { Problem } from "../../config/yaml-settings.js";
import { ADDRESSES } from "../modbus/link.js";
import { COMMON_MODEL, MAX_MODELS } from "../sunspec/scan/chain.js";
import type { Condition, Counted, ModelRule, PointRule, Profile, Register, Term } from "./schema.js";
import { constantOf, inside, type Place, spansOf, symbolOf, tableOf, topOf, widthOf } from "./values.js";

/** As many as there are addresses. */
const MAX_POINTS = 65_536;
const MAX_PROBLEMS = 100;

/** A battery's flows, which go both ways. */
const FLOWS = ["802.W", "802.A", "803.StrA", "804.A"];
const BATTERY_MODELS = [802, 803, 804, 805];

type Path = PropertyKey[];

const orListed = (name: string, choices: string[]): string => {
  const near = suggest(name, choices);
  return near ? `Did you mean ${near}?` : `Use one of ${choices.join(", ")}`;
};

/** The first and the last of each level, between which all other addresses lie. */
const ends = (outer: Place[], { count = 1, stride }: Counted, shift?: number): Place[] =>
  outer.flatMap((place) => [0, count - 1].map((index) => inside(place, index, stride, shift)));

const noSuchBit = (register: Register): string =>
  `is no bit of a ${register.type ?? "u16"}. Give its number, from 0 to ${widthOf(register) - 1}, not its value`;

const pointsIn = ({ count = 1, points = {}, repeating }: ModelRule): number =>
  count *
  (Object.keys(points).length + (repeating?.count ?? 1) * Object.keys(repeating?.points ?? {}).length);

class Checker {
  readonly problems: Problem[] = [];

  constructor(
    private readonly profile: Profile,
    private readonly catalogue: Catalogue,
  ) {}

  say(path: Path, message: string): void {
    if (this.problems.length < MAX_PROBLEMS) this.problems.push({ path, message });
  }

  register(register: Register, path: Path, places: Place[]): void {
    const { type = "u16", size, nextAt, scale, mask } = register;
    if (type === "text" && size === undefined)
      this.say(path, "is text, so it needs a size. Add one, in registers");
    if (type !== "text" && size !== undefined)
      this.say(
        [...path, "size"],
        "is for text. Add type: text, or for a number remove it and give a type, such as u32",
      );
    if (nextAt !== undefined && !type.endsWith("32"))
      this.say([...path, "nextAt"], "is for a value of two registers. Give a type, such as u32");
    if (mask && !/^u(16|32)$/.test(type)) this.say([...path, "mask"], "is for u16 and u32. Give one of them");
    else if (mask && mask >= 2 ** widthOf(register))
      this.say([...path, "mask"], "is wider than one register. Add type: u32");
    if (scale === 0) this.say([...path, "scale"], "would make every value 0. Give a factor, such as 0.1");
    const table = tableOf(register.function, this.profile);
    const spans = places.flatMap((place) => spansOf(register, place));
    if (spans.some(({ start, end }) => start < table || end > table + ADDRESSES))
      this.say(path, "reaches outside addresses 0 to 65535. Check at, count and stride");
  }

  conditions(conditions: Condition[] = [], path: Path, places = [topOf(this.profile)]): void {
    conditions.forEach(({ or, ...own }, at) => {
      const { type, is, not, min, max, bit, like, unlike } = own;
      this.register(own, [...path, at], places);
      if (bit !== undefined && bit >= widthOf(own)) this.say([...path, at, "bit"], noSuchBit(own));
      if (or) this.conditions(or, [...path, at, "or"], places);
      if (type === "text" ? (is ?? not ?? min ?? max ?? bit) !== undefined : (like ?? unlike))
        this.say(
          [...path, at],
          "mixes text and numbers. Test `type: text` with like, and a number with the others",
        );
    });
  }

  term(term: Term, point: PointDefinition, path: Path, places: Place[]): void {
    this.register(term, path, places);
    if (term.type === "text" && point.type !== "string")
      this.say(path, "is a number in SunSpec. Give a number's type");
    if (term.enum && term.bits) this.say(path, "has both enum and bits. Keep one");
    if (term.bits && !isBitfield(point))
      this.say(
        [...path, "bits"],
        "is for a bitfield, such as Evt1. For a state held in some bits, use mask and enum",
      );
    // The maker's numbers would pass for SunSpec's, and raise alarms that are not there.
    if (point.symbols && !term.enum && !term.bits)
      this.say(path, `has named values in SunSpec. Add ${isEnum(point) ? "enum" : "bits"}: { 0: NAME }`);
    for (const key of ["enum", "bits"] as const) {
      for (const [number, name] of Object.entries(term[key] ?? {})) {
        const where = [...path, key, number];
        if (
          !Number.isInteger(Number(number)) ||
          (key === "bits" && !(Number(number) >= 0 && Number(number) < widthOf(term)))
        )
          this.say(where, key === "bits" ? noSuchBit(term) : "is no whole number. Write 3: NAME");
        else if (!point.symbols)
          this.say(where, `cannot be named, as ${point.name} has no names. Remove ${key}`);
        else if (symbolOf(point, name) === undefined)
          this.say(where, `cannot be ${name}. ${orListed(name, Object.values(point.symbols))}`);
      }
    }
  }

  point(rule: PointRule, point: PointDefinition, path: Path, places: Place[]): void {
    const { at, value, sum, sign, valid, min = -Infinity, max = Infinity } = rule;
    if ([at, value, sum].filter((given) => given !== undefined).length !== 1)
      return this.say(path, "needs exactly one of at, sum and value");
    if (at !== undefined) this.term({ ...rule, at }, point, path, places);
    sum?.forEach((term, item) => this.term(term, point, [...path, "sum", item], places));
    if (sum && (isEnum(point) || point.type === "string"))
      this.say(path, "cannot be a sum. Give one register");
    const stray =
      sum &&
      (["type", "words", "function", "mask", "none", "stride", "enum", "bits"] as const).find(
        (key) => key in rule,
      );
    if (stray) this.say([...path, stray], "belongs to a register. Move it into each item of the sum");
    if (value !== undefined && constantOf(value, point) === undefined)
      this.say(
        [...path, "value"],
        `cannot be ${value}. ${point.symbols ? orListed(String(value), Object.values(point.symbols)) : "Give a number"}`,
      );
    if (value !== undefined && point.type === "string" && Buffer.byteLength(String(value)) > point.size * 2)
      this.say([...path, "value"], `is too long for SunSpec. Shorten it to ${point.size * 2} characters`);
    if (min > max) this.say([...path, "min"], "is above max. Swap them");
    this.conditions(valid, [...path, "valid"], places);
    for (const side of ["positive", "negative"] as const)
      this.conditions(sign?.[side], [...path, "sign", side], places);
  }

  /** Where else a point of this name is, which the nearest name here would hide. */
  elsewhere(name: string, id: number): string | undefined {
    const find = (group?: GroupDefinition): PointDefinition | undefined =>
      group?.points.find((point) => point.name === name);
    for (const other of BATTERY_MODELS.includes(id) ? [id, ...BATTERY_MODELS] : [id]) {
      const model = this.catalogue(other);
      const point = find(model) ?? find(model && repeatingGroup(model));
      if (point && !isData(point)) return "Remove it, and give each value a scale";
      if (point) return `Move it to model ${other}, under ${find(model) ? "points" : "repeating"}`;
    }
    return undefined;
  }

  group(
    id: number,
    rules: Counted & Pick<ModelRule, "points">,
    group: GroupDefinition,
    path: Path,
    places: Place[],
  ): void {
    if (rules.countFrom && rules.count === undefined)
      this.say(path, "has countFrom. Add count, as the most there can be");
    if ((rules.count ?? 1) > 1 && !rules.stride)
      this.say(path, "has a count. Add stride, the step between addresses");
    if (rules.stride && rules.count === undefined && !rules.countFrom)
      this.say(path, "has a stride. Add count, how many there are");
    if (rules.countFrom) this.register(rules.countFrom, [...path, "countFrom"], places.slice(0, 1));
    const known = group.points.filter(isData);
    for (const [name, rule] of Object.entries(rules.points ?? {})) {
      const point = known.find((candidate) => candidate.name === name);
      const where = [...path, "points", name];
      const names = known.map((each) => each.name);
      if (point) this.point(rule, point, where, places);
      else this.say(where, `is not a point here. ${this.elsewhere(name, id) ?? orListed(name, names)}`);
      // Read as the default type, a small flow one way would be a huge one the other way.
      if (
        FLOWS.includes(`${id}.${name}`) &&
        rule.at !== undefined &&
        !(rule.type ?? rule.sign ?? rule.offset)
      )
        this.say(
          where,
          "flows both ways, but would be read as unsigned. Give a type, such as s16, or a sign",
        );
    }
  }

  models(rules: ModelRule[], path: Path): void {
    rules.forEach((rule, at) => {
      const where = [...path, at];
      const definition = this.catalogue(rule.id);
      if (!definition) return this.say([...where, "id"], "is no SunSpec model. Give one such as 802");
      const places = ends([topOf(this.profile)], rule, rule.shift);
      this.group(rule.id, rule, definition, where, places);
      for (const key of ["when", "valid"] as const) this.conditions(rule[key], [...where, key], places);
      if (!rule.points && !rule.repeating) this.say(where, "has no points. Add some");
      if (!rule.repeating) return;
      const repeating = repeatingGroup(definition);
      if (repeating)
        this.group(rule.id, rule.repeating, repeating, [...where, "repeating"], ends(places, rule.repeating));
      else this.say([...where, "repeating"], `does not exist in model ${rule.id}. Remove it`);
    });
  }

  /** One device's models, all together. */
  whole(rules: ModelRule[], path: Path): void {
    const total = (each: (rule: ModelRule) => number): number =>
      rules.reduce((sum, rule) => sum + each(rule), 0);
    if (rules[0]?.id !== COMMON_MODEL) this.say(path, "must start with model 1, which names the device");
    if (total(({ count = 1 }) => count) > MAX_MODELS)
      this.say(path, `make over ${MAX_MODELS} models. Lower a count`);
    if (total(pointsIn) > MAX_POINTS) this.say(path, `make over ${MAX_POINTS} points. Lower a count`);
  }
}

export function checkProfile(profile: Profile, catalogue: Catalogue): Problem[] {
  const checker = new Checker(profile, catalogue);
  const { identify, models, variants = [] } = profile;
  checker.conditions(identify, ["identify"]);
  checker.models(models, ["models"]);
  if (variants.length === 0) checker.whole(models, ["models"]);
  variants.forEach((variant, at) => {
    checker.conditions(variant.when, ["variants", at, "when"]);
    checker.models(variant.models, ["variants", at, "models"]);
    checker.whole([...models, ...variant.models], ["variants", at, "models"]);
  });
  return checker.problems;
}
