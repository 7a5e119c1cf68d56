/** For picking through JSON from outside, whose shape is not known. */

export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const isEmpty = (value: unknown): boolean => isObject(value) && Object.keys(value).length === 0;

/** The value if it is an object, and otherwise an empty one. */
export const objectOr = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** What lies at a path of own members, so that `__proto__` and `constructor` are keys like any other. */
export function member(value: unknown, ...path: string[]): unknown {
  for (const key of path) value = isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  return value;
}

export const mapValues = <T>(object: JsonObject, map: (value: unknown) => T): Record<string, T> =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

/** For documents that allow one value wherever they allow a list. */
export const listOf = <T>(value: T | T[] | undefined): T[] =>
  value === undefined ? [] : Array.isArray(value) ? value : [value];

/** Undefined for anything that is not JSON. */
export function parseJson(text: string | Uint8Array): unknown {
  try {
    return JSON.parse(
      typeof text === "string" ? text : new TextDecoder("utf-8", { ignoreBOM: true }).decode(text),
    );
  } catch {
    return undefined;
  }
}

export function parseObject(text: string): JsonObject | undefined {
  const value = parseJson(text);
  return isObject(value) ? value : undefined;
}

export const jsonBytes = (value: unknown): number => new TextEncoder().encode(JSON.stringify(value)).length;
