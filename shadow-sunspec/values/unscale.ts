import { SunbridgeError, UsageError } from "../../common/error.js";
import { type FoundPoint, isEnum, type PointDefinition } from "../catalogue/definition.js";
import { pointTypes } from "../catalogue/point-types.js";
import type { RawValue, ScaleFactors } from "../document.js";
import { powerOf, shiftDecimal } from "./scale.js";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)$/;

const plain = (name: string): string =>
  name
    .trim()
    .toUpperCase()
    .replace(/[\s_-]+/g, "_");

/** 804 `SetEna` lists no values. It is the twin of 803 `StrSetEna`, which does. */
const IMPLIED_SYMBOLS: Record<string, Record<number, string>> = {
  SetEna: { 1: "ENABLE_STRING", 2: "DISABLE_STRING" },
};

/** The values that may be written to an enum, where they are known. */
export const enumSymbols = (point: PointDefinition): Record<number, string> | undefined =>
  isEnum(point) ? (point.symbols ?? IMPLIED_SYMBOLS[point.name]) : undefined;

function enumValue(name: string, symbols: Record<number, string>, value: RawValue): number {
  const entries = Object.entries(symbols);
  const wanted = plain(String(value));
  const exact = entries.filter(([number, symbol]) => number === wanted || plain(symbol) === wanted);
  // CONNECT is enough for CONNECT_STRING.
  const [match, rival] =
    exact.length > 0 ? exact : entries.filter(([, symbol]) => plain(symbol).startsWith(`${wanted}_`));
  if (match && !rival) return Number(match[0]);
  const choices = entries.map(([number, symbol]) => `${symbol} (${number})`).join(", ");
  throw new UsageError(
    "VALUE_INVALID",
    `${name} cannot be ${JSON.stringify(value)}`,
    `Use one of ${choices}`,
  );
}

/** A value in real units, or an enum's name, as the register holds it. Nothing is rounded. */
export function toRaw(found: FoundPoint, value: RawValue, factors: ScaleFactors | undefined): RawValue {
  const { name, type, size, units } = found.point;
  // Values come from JSON too, where String([1]) would pass for 1.
  if (typeof value !== "number" && typeof value !== "string")
    throw new UsageError(
      "VALUE_INVALID",
      `${name} cannot be ${JSON.stringify(value)}`,
      "Give a number or text",
    );
  const symbols = enumSymbols(found.point);
  if (symbols) return enumValue(name, symbols, value);
  const power = powerOf(found, factors);
  if (power === undefined)
    throw new SunbridgeError(
      "SCALE_UNKNOWN",
      `the device gives no scale factor for ${name}`,
      "Set it through the maker's own tools",
    );
  const isNumber = type !== "string" && (typeof value === "number" || DECIMAL.test(value.trim()));
  const raw = isNumber ? shiftDecimal(typeof value === "number" ? value : value.trim(), -power) : value;
  if (pointTypes[type].holds(raw, size) && raw !== pointTypes[type].notImplemented) return raw;
  const step = `${shiftDecimal(1, power)}${units ? ` ${units}` : ""}`;
  const fix = /^(u?int|acc)/.test(type)
    ? `Give a number in steps of ${step} that fits a ${type}`
    : `Give a value that fits a ${type}`;
  throw new UsageError("VALUE_INVALID", `${name} cannot be ${JSON.stringify(value)}`, fix);
}
