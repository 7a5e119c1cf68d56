import * as z from "zod";
import type { Dispatch, DispatchOptions } from "../../../client/client.js";
import type { SiteRecord } from "../../../client/hierarchy/keys.js";
import { inParallel } from "../../../common/in-parallel.js";
import { formatAddress } from "../../../protocol/address.js";
import type { DispatchResponse, Share, SharedDispatch } from "../../../protocol/api.js";
import { MAX_SLOT_SECONDS, MAX_SLOTS } from "../../../protocol/dispatch/schedule.js";
import { Refusal } from "../problem.js";
import { type Backend, type Call, DEVICE_PATH, MAX_WAIT_SECONDS, route } from "../route.js";
import { outcomeSchema, time } from "../schemas.js";
import { claimIn } from "./site-devices.js";
import { siteOf } from "./sites.js";

const SITE_PATH = "/v1/sites/{site}";

const slot = z.strictObject({
  watts: z.int().describe("Positive charges, negative discharges, and 0 holds the battery still"),
  seconds: z.int().min(1).max(MAX_SLOT_SECONDS),
  at: time.optional().describe("Epoch ms. Default: as the slot before it ends, or now"),
});

/** Not a union, whose errors would name no key. The client checks that it is one form or the other. */
const body = slot
  .partial()
  .extend({
    slots: z.array(slot).min(1).max(MAX_SLOTS).optional().describe("In place of watts, seconds and at"),
    timeoutSeconds: z.number().min(0).max(MAX_WAIT_SECONDS).optional(),
  })
  .meta({ id: "DispatchRequest" });

const query = z.strictObject({ timeoutSeconds: z.coerce.number().min(0).max(MAX_WAIT_SECONDS).optional() });

const answer = z.object({
  outcome: outcomeSchema,
  reason: z.string(),
  id: z.string().optional(),
  until: time.optional().describe("When its last slot ends"),
}) satisfies z.ZodType<DispatchResponse>;

const sharedAnswer = z
  .object({
    complete: z.boolean(),
    reason: z.string(),
    totals: z.array(
      z.object({
        from: time,
        until: time,
        askedW: z.int(),
        acceptedW: z.int(),
        unansweredW: z.int(),
        refusedW: z.int(),
        unplacedW: z.int(),
      }),
    ),
    shares: z.array(
      answer.extend({
        thing: z.string(),
        device: z.string(),
        outcome: z.enum([...outcomeSchema.options, "skipped"]),
        watts: z.array(z.int().nullable()).describe("For each of totals"),
        earlier: z.boolean().optional().describe("An earlier dispatch may still run on it"),
      }),
    ),
  })
  .meta({ id: "SharedDispatch" }) satisfies z.ZodType<SharedDispatch>;

const control = { scope: "control", also: { pending: true } } as const;

const optionsOf = ({ token }: Call, timeoutSeconds = MAX_WAIT_SECONDS): DispatchOptions => ({
  timeoutSeconds,
  issuer: token.id,
});

function respond(result: DispatchResponse | SharedDispatch): Response {
  const answers = "shares" in result ? result.shares : [result];
  return Response.json(result, { status: answers.some(({ outcome }) => outcome === "pending") ? 202 : 200 });
}

const mayRun = ({ outcome }: Pick<Share, "outcome">): boolean =>
  ["applied", "pending", "unknown"].includes(outcome);

/** A thing may have changed hands, and been released, while a dispatch was on its way. */
async function lostRight(call: Call): Promise<Refusal | undefined> {
  const failure = await call.reauthorize().catch((error: unknown) => error);
  return failure instanceof Refusal ? failure : undefined;
}

async function thingsOf(site: SiteRecord, backend: Backend): Promise<string[]> {
  const claims = await inParallel(site.things, 16, (thing) => claimIn(site, thing, backend));
  return site.things.filter((_, at) => claims[at]);
}

export const dispatchRoutes = [
  route({
    ...control,
    method: "post",
    path: `${DEVICE_PATH}/dispatch`,
    operationId: "dispatchDevice",
    summary: "Charges or discharges the battery, in place of any earlier schedule. `applied` means accepted",
    body,
    result: answer,
    async handle(call, { client }) {
      const { timeoutSeconds, ...dispatch } = call.body;
      const address = formatAddress(call.path);
      const result = await client.dispatch(address, dispatch as Dispatch, optionsOf(call, timeoutSeconds));
      const refusal = mayRun(result) && (await lostRight(call));
      if (!refusal) return respond(result);
      await client.release(address, optionsOf(call, 0));
      throw refusal;
    },
  }),

  route({
    ...control,
    method: "delete",
    path: `${DEVICE_PATH}/dispatch`,
    operationId: "releaseDevice",
    summary: "Ends the dispatch and its schedule. `applied` means that the battery is released",
    query,
    result: answer,
    handle: async (call, { client }) =>
      respond(await client.release(formatAddress(call.path), optionsOf(call, call.query.timeoutSeconds))),
  }),

  route({
    ...control,
    method: "post",
    path: `${SITE_PATH}/dispatch`,
    operationId: "dispatchSite",
    summary: "Shares a total among the site's live batteries. Check `complete`",
    body,
    result: sharedAnswer,
    async handle(call, backend) {
      const { timeoutSeconds, ...total } = call.body;
      const site = await siteOf(call.token, call.path.site ?? "", backend);
      const group = { things: await thingsOf(site, backend), excluded: site.excluded };
      const result = await backend.client.dispatchShared(
        group,
        total as Dispatch,
        optionsOf(call, timeoutSeconds),
      );
      const refusal = await lostRight(call);
      // What has been sent must be told, even if this check fails.
      const kept = refusal ? [] : await thingsOf(site, backend).catch(() => group.things);
      const lost = result.shares.filter((share) => mayRun(share) && !kept.includes(share.thing));
      if (lost.length === 0) return respond(result);
      await backend.client.releaseShared(lost.map(formatAddress), optionsOf(call, 0));
      const problem = "a thing left the site meanwhile, and was released; the other shares stand";
      throw refusal ?? new Refusal(409, "SITE_CHANGED", problem, "Send the total again");
    },
  }),

  route({
    ...control,
    method: "delete",
    path: `${SITE_PATH}/dispatch`,
    operationId: "releaseSite",
    summary: "Releases each of the site's batteries. Check `complete`",
    query,
    result: sharedAnswer,
    async handle(call, backend) {
      const things = await thingsOf(await siteOf(call.token, call.path.site ?? "", backend), backend);
      return respond(
        await backend.client.releaseShared({ things }, optionsOf(call, call.query.timeoutSeconds)),
      );
    },
  }),
];
