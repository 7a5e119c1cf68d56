import { isDeepStrictEqual } from "node:util";

/** As in AWS's SQL, an operand that is missing or cannot be converted makes the result Undefined. */
export type Operator = (left: unknown, right: unknown) => unknown;

export function asBoolean(value: unknown): boolean | undefined {
  if (typeof value === "string" && /^(true|false)$/i.test(value)) return value.toLowerCase() === "true";
  return typeof value === "boolean" ? value : undefined;
}

export function asNumber(value: unknown): number | undefined {
  if (typeof value === "string" && /^-?\d+(\.\d+)?(e-?\d+)?$/i.test(value)) return Number(value);
  return typeof value === "number" ? value : undefined;
}

export function asString(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** An operator on two values of one type. */
export function on<T>(
  convert: (value: unknown) => T | undefined,
  apply: (left: T, right: T) => unknown,
): Operator {
  return (left, right) => {
    const [a, b] = [convert(left), convert(right)];
    return a === undefined || b === undefined ? undefined : apply(a, b);
  };
}

const asIs = (value: unknown): unknown => value;
const add = on(asNumber, (a, b) => a + b);
const concatenate = on(asString, (a, b) => a + b);

/** From the loosest binding to the tightest. */
export const operatorLevels: Record<string, Operator>[] = [
  { OR: on(asBoolean, (a, b) => a || b) },
  { AND: on(asBoolean, (a, b) => a && b) },
  {
    "=": on(asIs, isDeepStrictEqual),
    "<>": on(asIs, (a, b) => !isDeepStrictEqual(a, b)),
    "<": on(asNumber, (a, b) => a < b),
    "<=": on(asNumber, (a, b) => a <= b),
    ">": on(asNumber, (a, b) => a > b),
    ">=": on(asNumber, (a, b) => a >= b),
  },
  {
    "+": (a, b) => (typeof a === "string" || typeof b === "string" ? concatenate(a, b) : add(a, b)),
    "-": on(asNumber, (a, b) => a - b),
  },
  { "*": on(asNumber, (a, b) => a * b), "%": on(asNumber, (a, b) => a % b) },
];
