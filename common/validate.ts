import type * as z from "zod";
import { SunbridgeError } from "./error.js";

const PROBLEMS_SHOWN = 5;
/** A message can quote the input, such as every key that is not known. */
const MAX_MESSAGE = 200;

export const formatPath = (path: PropertyKey[]): string =>
  path
    .map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`))
    .join("")
    .replace(/^\./, "");

/** Parses, or throws one line that names each problem by its path, as in `datasets[0].data[2].pv.amps`. */
export function parseWith<Value>(schema: z.ZodType<Value>, json: unknown, code: string, what: string): Value {
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const { issues } = result.error;
  const problems = issues
    .slice(0, PROBLEMS_SHOWN)
    .map(({ path, message }) => (path.length > 0 ? `${formatPath(path)}: ${message}` : message))
    .map((problem) => (problem.length > MAX_MESSAGE ? `${problem.slice(0, MAX_MESSAGE)}…` : problem));
  if (issues.length > PROBLEMS_SHOWN) problems.push(`and ${issues.length - PROBLEMS_SHOWN} more`);
  throw new SunbridgeError(code, `${what} is not valid: ${problems.join("; ")}`, "Correct what sends it");
}
