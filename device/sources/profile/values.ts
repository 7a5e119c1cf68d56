/** From a profile's rules and a device's registers to values in real units. Pure. */
import { isKnown, type Maybe, round, sum, within } from "../../../common/numbers.js";
import { isBitfield, type PointDefinition } from "../../../shadow-sunspec/catalogue/definition.js";
import { pointTypes } from "../../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import { INPUT_REGISTERS } from "../modbus/link.js";
import type { Span } from "../sunspec/read/plan.js";
import type { Condition, PointRule, Profile, Register, Term } from "./schema.js";

/** Registers by address, as `ModbusUnit.read` numbers them. */
export type Image = Map<number, number>;

/** Which of a model's copies or repeats a rule is applied to. */
export interface Place {
  modbus: Profile["modbus"];
  shift: number;
  index: number;
  stride: number;
}

export const topOf = ({ modbus }: Profile): Place => ({ modbus, shift: 0, index: 0, stride: 0 });

export const inside = (outer: Place, index: number, stride = 0, shift = 0): Place => ({
  modbus: outer.modbus,
  shift: outer.shift + outer.index * outer.stride + shift,
  index,
  stride,
});

const TYPES = {
  u16: pointTypes.uint16,
  s16: pointTypes.int16,
  u32: pointTypes.uint32,
  s32: pointTypes.int32,
  u64: pointTypes.uint64,
  s64: pointTypes.int64,
  f32: pointTypes.float32,
  text: pointTypes.string,
};

/** How many bits of a register can be tested. */
export const widthOf = ({ type = "u16" }: Register): number => (type.endsWith("16") ? 16 : 32);

/** Besides SunSpec's own markers, makers use a signed type's largest number. */
const LARGEST: Partial<Record<keyof typeof TYPES, number>> = { s16: 0x7fff, s32: 0x7fffffff };
const LARGEST_FLOAT = 3.4e38;

export const tableOf = (given: number | undefined, { modbus }: Pick<Place, "modbus">): number =>
  (given ?? modbus.function) === 4 ? INPUT_REGISTERS : 0;

function ownSpans(register: Register, place: Place): Span[] {
  const { at, nextAt, type = "u16", size = 1, stride = place.stride } = register;
  const moved = tableOf(register.function, place) + place.shift + place.index * stride;
  const span = (start: number, length: number): Span => ({
    start: start + moved,
    end: start + moved + length,
  });
  return nextAt === undefined ? [span(at, TYPES[type].size ?? size)] : [span(at, 1), span(nextAt, 1)];
}

const alternativesOf = (condition: Condition): Condition[] => [condition, ...(condition.or ?? [])];

/** For a condition, those of its alternatives too. */
export const spansOf = (register: Register | Condition, place: Place): Span[] =>
  alternativesOf(register).flatMap((each) => ownSpans(each, place));

const hasRegister = (rule: PointRule): rule is PointRule & Term => rule.at !== undefined;

/** Every register that a point's value depends on. */
export const registersOf = (rule: PointRule): Register[] => [
  ...(hasRegister(rule) ? [rule] : []),
  ...[rule.sum, rule.valid, rule.sign?.positive, rule.sign?.negative].flatMap((each) => each ?? []),
];

const scaled = (value: Maybe, { scale = 1, offset = 0 }: Pick<Register, "scale" | "offset">): Maybe =>
  isKnown(value) ? round(value * scale + offset, 6) : undefined;

function textOf(held: number[]): string | undefined {
  // Some devices put one character in each register.
  const words = held.every((word) => word < 0x100)
    ? held.map((_, at) => (held[at * 2] ?? 0) * 0x100 + (held[at * 2 + 1] ?? 0))
    : held;
  const text = String(TYPES.text.decode(words, 0, words.length) || "");
  // Erased memory reads as 0xFF, which is no UTF-8.
  return text.replace(/\uFFFD+$/, "").trim() || undefined;
}

export function readRegister(register: Register, place: Place, image: Image): RawValue | undefined {
  const { type = "u16", words = place.modbus.words, none, mask } = register;
  const held = ownSpans(register, place).flatMap(({ start, end }) =>
    Array.from({ length: end - start }, (_, at) => image.get(start + at)),
  );
  if (!held.every(isKnown)) return undefined;
  if (type === "text") return textOf(held);
  if (words === "low-first") held.reverse();
  const full = TYPES[type].decode(held, 0, held.length);
  if (typeof full === "string" || full === TYPES[type].notImplemented || full === LARGEST[type])
    return undefined;
  const raw = mask ? ((full & mask) >>> 0) / ((mask & -mask) >>> 0) : full;
  const bits = held.reduce((whole, word) => whole * 0x10000 + word);
  const isNone = Math.abs(raw) > LARGEST_FLOAT || none?.includes(raw) || none?.includes(bits);
  return isNone ? undefined : scaled(raw, register);
}

const hasBit = (value: number, bit: number): boolean => ((value >>> bit) & 1) === 1;

const isLike = (text: string, pattern: string): boolean =>
  pattern.length <= text.length && [...pattern].every((char, at) => char === "?" || char === text[at]);

function passes({ is, not, min, max, bit, like, unlike }: Condition, value: RawValue | undefined): boolean {
  if (typeof value === "string") {
    const matches = (pattern: string): boolean => isLike(value, pattern);
    return (like?.some(matches) ?? true) && !unlike?.some(matches);
  }
  if (value === undefined || within(value, min ?? -Infinity, max ?? Infinity) === undefined) return false;
  return (is?.includes(value) ?? true) && !not?.includes(value) && (bit === undefined || hasBit(value, bit));
}

/** A register that is absent, or shows no value, fails every condition. */
export const holds = (conditions: Condition[] = [], place: Place, image: Image): boolean =>
  conditions.every((condition) =>
    alternativesOf(condition).some((each) => passes(each, readRegister(each, place, image))),
  );

/** The number that SunSpec gives to an enum's value, or to a bit. */
export function symbolOf({ symbols = {} }: PointDefinition, name: string): Maybe {
  const found = Object.entries(symbols).find(([, symbol]) => symbol.toUpperCase() === name.toUpperCase());
  return found && Number(found[0]);
}

const together = (masks: number[]): number => masks.reduce((all, mask) => (all | mask) >>> 0, 0);

function readTerm(term: Term, point: PointDefinition, place: Place, image: Image): RawValue | undefined {
  const value = readRegister(term, place, image);
  const named = term.enum ?? term.bits;
  if (typeof value !== "number" || !named) return value;
  const shown = Object.entries(named)
    .filter(([key]) => (term.enum ? Number(key) === value : hasBit(value, Number(key))))
    .flatMap(([, name]) => symbolOf(point, name) ?? []);
  return isBitfield(point) ? together(shown.map((bit) => 2 ** bit)) : shown[0];
}

function readSum(rule: PointRule, point: PointDefinition, place: Place, image: Image): Maybe {
  const terms = (rule.sum ?? []).map((term) => readTerm(term, point, place, image));
  if (!terms.every((term) => typeof term === "number")) return undefined;
  return isBitfield(point) ? together(terms) : scaled(sum(terms), rule);
}

/** A flow whose flags name neither direction, or both, has no value. */
function withSign(value: number, { sign, abs }: PointRule, place: Place, image: Image): Maybe {
  if (!sign || value === 0) return abs ? Math.abs(value) : value;
  const isPositive = holds(sign.positive, place, image);
  if (isPositive === holds(sign.negative, place, image)) return undefined;
  return isPositive ? Math.abs(value) : -Math.abs(value);
}

export function constantOf(value: RawValue, point: PointDefinition): RawValue | undefined {
  if (point.type === "string") return String(value);
  const number = symbolOf(point, String(value)) ?? Number(value);
  return Number.isFinite(number) ? number : undefined;
}

export function readPoint(
  rule: PointRule,
  point: PointDefinition,
  place: Place,
  image: Image,
): RawValue | undefined {
  if (!holds(rule.valid, place, image)) return undefined;
  if (rule.value !== undefined) return constantOf(rule.value, point);
  const value = hasRegister(rule) ? readTerm(rule, point, place, image) : readSum(rule, point, place, image);
  if (typeof value !== "number") return value;
  const kept = within(withSign(value, rule, place, image), rule.min ?? -Infinity, rule.max ?? Infinity);
  // A serial number or a version is often held as a number.
  return point.type === "string" ? kept?.toString() : kept;
}
