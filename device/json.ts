import { isObject } from "../shadow-sunspec/patch.js";

/** The value if it is an object, and otherwise an empty one: for picking through JSON from outside. */
export const objectOr = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});

export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export const isEmpty = (object: object): boolean => Object.keys(object).length === 0;

export const jsonBytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
