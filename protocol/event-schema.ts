import * as z from "zod";
import { CAUSES } from "./dispatch/status.js";
import { CHANGES, type DeviceEvent } from "./events.js";

const name = z.string().max(256);
const index = z.int().nonnegative().optional();

export const placeSchema = z.object({ string: index, module: index, cell: index, probe: index });

export const deviceEventSchema = z.object({
  timestamp: z.int().nonnegative(),
  kind: z.enum(["alarm", "state", "contactor", "device", "agent", "command"]),
  name: name.min(1),
  change: z.enum(CHANGES),
  severity: z.enum(["info", "warning", "alarm"]),
  point: name.optional(),
  previous: name.optional(),
  value: z.union([z.number(), z.string().max(1024)]).optional(),
  reason: z.string().max(1024).optional(),
  issuer: name.optional(),
  givenAt: z.int().nonnegative().optional(),
  place: placeSchema.optional(),
  since: z.int().nonnegative().optional(),
  dispatch: z
    .object({
      id: name,
      from: z.int().nonnegative(),
      until: z.int().nonnegative(),
      cause: z.enum(CAUSES),
      askedWh: z.number(),
      deliveredWh: z.number(),
    })
    .partial()
    .optional(),
}) satisfies z.ZodType<DeviceEvent>;
