/** The file is read with every value as text, so `007` stays a name and `"10"` is as good as `10`. */
import * as z from "zod";

const NUMBER = /^([-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|0x[\da-f]+)$/i;
const FLAGS = new Map(
  Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }),
);

const fromText = <Schema extends z.ZodType>(
  schema: Schema,
  convert: (text: string) => unknown,
): z.ZodType<z.output<Schema>> =>
  z.preprocess((value) => (typeof value === "string" ? (convert(value) ?? value) : value), schema);

export const text = (what = "text"): z.ZodString => z.string({ error: `must be ${what}` });

export function number(least: number, most: number, whole = false): z.ZodType<number> {
  const error = `must be a ${whole ? "whole " : ""}number from ${least} to ${most}`;
  const typeError = ({ input }: { input?: unknown }): string =>
    typeof input === "string" && /^\d/.test(input) ? `${error}, with no unit, comma or space` : error;
  const bounded = z.number({ error: typeError }).min(least, { error }).max(most, { error });
  return fromText(whole ? bounded.int({ error }) : bounded, (value) =>
    NUMBER.test(value) ? Number(value) : undefined,
  );
}

export const flag = (): z.ZodType<boolean> =>
  fromText(z.boolean({ error: "must be true or false" }), (value) => FLAGS.get(value.toLowerCase()));

export const oneOf = <const Word extends string>(...words: [Word, ...Word[]]): z.ZodType<Word> =>
  fromText(z.enum(words, { error: `must be ${words.join(" or ")}` }), (value) => value.toLowerCase());

/** A single item needs no brackets. */
export const list = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  fromText(z.array(item, { error: "must be a list, each item after a dash" }), (value) => [value]);

export const section = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> =>
  z.strictObject(shape, { error: "must be a set of `key: value` lines" });

/**
 * A section that may be written as the text of its one needed key. The JSON Schema lists its keys in place, where
 * the hints for a misspelt key look, and what only an object must meet stands apart from what text must.
 */
export const shortFor = <Section extends z.ZodObject>(
  key: string,
  full: Section,
): z.ZodType<z.output<Section>> =>
  fromText(full, (value) => ({ [key]: value })).meta({
    type: ["string", "object"],
    required: undefined,
    additionalProperties: undefined,
    anyOf: [
      { type: "string" },
      { type: "object", required: [key], propertyNames: { enum: Object.keys(full.shape) } },
    ],
  });

/** `host` or `host:port`, with an IPv6 host in brackets. */
export function address(defaultPort?: number): z.ZodType<{ host: string; port: number }> {
  const form = defaultPort ? "a host, or host:port, with no scheme" : "host:port";
  return text(form).transform((value, { issues }) => {
    const [, name, ipv6, written] = /^(?:([\w.-]+)|\[([\da-f:]+)\])(?::(\d+))?$/i.exec(value) ?? [];
    const [host, port] = [name ?? ipv6, Number(written ?? defaultPort)];
    if (host && port >= 1 && port <= 65535) return { host, port };
    issues.push({ code: "custom", message: `must be ${form}`, input: value });
    return z.NEVER;
  });
}
