import * as z from "zod";
import { isObject } from "../../common/json.js";
import { WIRE_FORMAT } from "../../protocol/head.js";
import type { ParsedHead } from "../../protocol/parse-head.js";
import { parseDocument } from "../../shadow-sunspec/shadows/parse.js";

/** The stack's `classicShadows` option. */
export const classicOptionsSchema = z.object({
  device: z.string(),
  scaleFactors: z.record(z.string(), z.record(z.string(), z.number())),
  batteryPositive: z.enum(["charge", "discharge"]).optional(),
});

export type ClassicOptions = z.infer<typeof classicOptionsSchema>;

/** Whether a classic shadow is meant as shadow-sunspec. An account's other things have classic shadows too. */
export function holdsModels(reported: unknown): boolean {
  if (!isObject(reported)) return false;
  const models = isObject(reported.models) ? reported.models : reported;
  return Object.entries(models).some(([key, model]) => /^\d+$/.test(key) && isObject(model) && "id" in model);
}

/** Other firmware's `ts`, if any, could mean anything, so its reading has the time at which AWS took it. */
export function classicHead(
  reported: unknown,
  writtenAt: number,
  { scaleFactors, batteryPositive }: Partial<ClassicOptions>,
): ParsedHead {
  const head = { format: WIRE_FORMAT, ts: writtenAt, parts: 0, ...parseDocument(reported, scaleFactors) };
  return batteryPositive ? { ...head, derived: { batteryPositive } } : head;
}
