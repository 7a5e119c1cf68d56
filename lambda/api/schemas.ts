/** What several routes share. A schema with an `id` is a named component of the OpenAPI document. */
import * as z from "zod";
import type { DeviceState, Problem } from "../../protocol/api.js";
import { CAUSES, type DispatchStatus } from "../../protocol/dispatch/status.js";
import { type DerData, derDataSchema } from "../../telemetry/index.js";

export const time = z.int().describe("Epoch ms");

export const figure = (meaning: string): z.ZodOptional<z.ZodNumber> =>
  z.number().describe(meaning).optional();

export const cursor = z.string().max(200).optional().describe("Continues a list that has a further page");

export const pageLimit = (most: number, usual = most): z.ZodType<number> =>
  z.coerce.number().int().min(1).max(most).default(usual);

/** `?names` alone is true. */
export const flag = z
  .enum(["true", "false", "1", "0", ""])
  .transform((text) => text !== "false" && text !== "0")
  .optional();

export const problemSchema = z
  .object({ type: z.string(), title: z.string(), status: z.int(), code: z.string(), detail: z.string() })
  .meta({ id: "Problem" }) satisfies z.ZodType<Problem>;

export const derSchema = derDataSchema.meta({ id: "DERData" }) as z.ZodType<DerData>;

export const stateSchema = z.object({
  status: z.enum(["live", "unreachable", "offline", "stale"]),
  reason: z.string().optional(),
  timestamp: time.optional(),
  ageMs: z.number().optional(),
}) satisfies z.ZodType<DeviceState>;

export const outcomeSchema = z.enum([
  "applied",
  "refused",
  "failed",
  "expired",
  "unknown",
  "superseded",
  "pending",
]);

export const slotSchema = z.object({ from: time, until: time, W: z.number().describe("Positive is charge") });

export const dispatchSchema = z
  .object({
    state: z.enum(["idle", "waiting", "running", "releasing"]),
    maxChargeW: z.number().optional(),
    maxDischargeW: z.number().optional(),
    model: z.literal([704, 124]).optional(),
    unable: z.string().optional().describe("Why the device can take no dispatch"),
    timer: z.boolean().optional().describe("Whether its own timer would end a dispatch"),
    id: z.string().optional(),
    by: z.string().optional(),
    slot: slotSchema.optional(),
    following: z.boolean().optional(),
    next: slotSchema.optional(),
    slotsLeft: z.int().optional(),
    last: z.object({ cause: z.enum(CAUSES), ts: time }).optional(),
    writes: z.int(),
  })
  .meta({ id: "DispatchStatus" }) satisfies z.ZodType<DispatchStatus>;
