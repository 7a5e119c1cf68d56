import * as z from "zod";
import { formatAddress } from "../../../protocol/address.js";
import type { CommandRequest, CommandResponse, WaitingCommands } from "../../../protocol/api.js";
import { Refusal } from "../problem.js";
import { DEVICE_PATH, MAX_WAIT_SECONDS, route } from "../route.js";
import { outcomeSchema, slotSchema, time } from "../schemas.js";

const raw = z.union([z.number(), z.string().max(256)], "must be a number or a short string");
const point = z.string().max(256).describe("Such as 802.SetOp");

const waitingSchema = z
  .object({
    commands: z.array(
      z.object({
        point,
        raw,
        issuer: z.string().optional(),
        givenAt: time.optional(),
        expiresAt: time.optional(),
        slots: z.array(slotSchema).optional().describe("Of a dispatch. It is empty for a release"),
      }),
    ),
  })
  .meta({ id: "WaitingCommands" }) satisfies z.ZodType<WaitingCommands>;

export const commandRoutes = [
  route({
    method: "post",
    path: `${DEVICE_PATH}/commands`,
    operationId: "sendCommand",
    summary: "Writes a point and waits for the outcome. Only `applied` means that the device took the value",
    scope: "control",
    body: z.strictObject({
      point,
      value: raw.describe("In real units, or an enum's name"),
      timeoutSeconds: z.number().min(0).max(MAX_WAIT_SECONDS).optional(),
      expiresInSeconds: z.number().positive().optional().describe("It is not written after this long"),
    }) satisfies z.ZodType<CommandRequest>,
    result: z.object({
      outcome: outcomeSchema,
      reason: z.string(),
      raw,
    }) satisfies z.ZodType<CommandResponse>,
    also: { pending: true },
    async handle(call, { client }) {
      const { path, token, body } = call;
      const { timeoutSeconds = MAX_WAIT_SECONDS, expiresInSeconds } = body;
      const options = { timeoutSeconds, expiresInSeconds, issuer: token.id };
      const result = await client.set(formatAddress(path), body.point, body.value, options);
      if (result.outcome !== "pending") return result;
      // The thing may have changed hands, and been cleared of commands, while this one was on its way.
      const failure = await call.reauthorize().catch((error: unknown) => error);
      if (!(failure instanceof Refusal)) return Response.json(result, { status: 202 });
      await client.withdraw(formatAddress(path), body.point);
      throw failure;
    },
  }),

  route({
    method: "get",
    path: `${DEVICE_PATH}/commands/waiting`,
    operationId: "listWaitingCommands",
    summary: "The commands that the agent has not answered yet, oldest first",
    scope: "read",
    result: waitingSchema,
    handle: async ({ path }, { client }) => ({ commands: await client.waiting(formatAddress(path)) }),
  }),

  route({
    method: "delete",
    path: `${DEVICE_PATH}/commands/waiting`,
    operationId: "withdrawCommands",
    summary: "Withdraws the command that waits for a point, or all, and gives them",
    scope: "control",
    // Strict, since a misspelt `point` would withdraw everything.
    query: z.strictObject({ point: point.optional() }),
    result: waitingSchema,
    handle: async ({ path, query }, { client }) => ({
      commands: await client.withdraw(formatAddress(path), query.point),
    }),
  }),
];
