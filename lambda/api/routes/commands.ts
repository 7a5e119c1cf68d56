import * as z from "zod";
import { formatAddress } from "../../../protocol/address.js";
import type { CommandRequest, CommandResponse } from "../../../protocol/api.js";
import { DEVICE_PATH, MAX_WAIT_SECONDS, route } from "../route.js";

const raw = z.union([z.number(), z.string().max(256)], "must be a number or a short string");

export const commandRoutes = [
  route({
    method: "post",
    path: `${DEVICE_PATH}/commands`,
    operationId: "sendCommand",
    summary: "Writes a point and waits for the outcome. Only `applied` means that the device took the value",
    scope: "control",
    body: z.strictObject({
      point: z.string().max(256).describe("Such as 802.SetOp"),
      value: raw.describe("In real units, or an enum's name"),
      timeoutSeconds: z.number().min(0).max(MAX_WAIT_SECONDS).optional(),
    }) satisfies z.ZodType<CommandRequest>,
    result: z.object({
      outcome: z.enum(["applied", "refused", "failed", "expired", "unknown", "superseded", "pending"]),
      reason: z.string(),
      raw,
    }) satisfies z.ZodType<CommandResponse>,
    also: { pending: true },
    async handle({ path, body: { point, value, timeoutSeconds = MAX_WAIT_SECONDS } }, { client }) {
      const result = await client.set(formatAddress(path), point, value, { timeoutSeconds });
      return result.outcome === "pending" ? Response.json(result, { status: 202 }) : result;
    },
  }),
];
