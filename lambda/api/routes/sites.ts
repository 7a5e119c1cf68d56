import * as z from "zod";
import { keys, type SiteRecord, type TokenRecord } from "../../../client/hierarchy/keys.js";
import { NAME } from "../../../client/hierarchy/names.js";
import { inParallel } from "../../../common/in-parallel.js";
import type { Site, SitesPage } from "../../../protocol/api.js";
import { balanceOf } from "../../../telemetry/sourceful/site-balance.js";
import { Refusal } from "../problem.js";
import { type Backend, MAX_WAIT_SECONDS, route } from "../route.js";
import { cursor, derSchema, dispatchSchema, figure, pageLimit, stateSchema, time } from "../schemas.js";
import { fromRows, siteDevices } from "./site-devices.js";

const siteSchema = z
  .object({
    wallet: z.string(),
    name: z.string(),
    title: z.string().optional(),
    things: z.array(z.string()),
    devices: z.array(
      stateSchema.extend({
        thing: z.string(),
        device: z.string(),
        kind: z.enum(["sunspec", "charger"]),
        ders: z.array(z.enum(["pv", "battery", "meter", "charger"])),
        der: derSchema.optional(),
        dispatch: dispatchSchema.optional(),
      }),
    ),
    loads: z.array(z.object({ type: z.literal("flexible_load"), name: z.string() })),
    balance: z
      .object({
        timestamp: time,
        pv_W: figure("Generation is negative"),
        battery_W: figure("Positive is charge"),
        grid_W: figure("Positive is import"),
        charger_W: figure("Positive is into the vehicles"),
        load_W: figure("The grid less the others"),
        battery_upper_limit_W: figure("The most that the batteries can charge at now"),
        battery_lower_limit_W: figure("The most that they can discharge at now, as a negative"),
        battery_available_charge_Wh: z.int().optional().describe("What they can still take"),
        battery_available_discharge_Wh: z.int().optional().describe("What they can still give"),
      })
      .optional()
      .describe("Absent unless every input is fresh"),
    balanceReason: z.string().optional().describe("Why there is no balance, or no load in it"),
  })
  .meta({ id: "Site" }) satisfies z.ZodType<Site>;

/** `timeUp` comes soon enough to answer with what has been read, before API Gateway ends the request. */
async function describe(
  token: TokenRecord,
  site: SiteRecord,
  backend: Backend,
  timeUp: Promise<void>,
): Promise<Site> {
  const { name, title, things, excluded } = site;
  const { devices, unread } = await siteDevices(site, backend, timeUp);
  const loads = site.loads.map((load) => ({ type: "flexible_load" as const, name: load }));
  const balance = balanceOf({ things, devices, excluded, unread });
  return { wallet: token.wallet.name, name, title, things, devices, loads, ...balance };
}

const deadline = ({ clock }: Backend): Promise<void> => clock.sleep(MAX_WAIT_SECONDS * 1000);

const mayRead = (token: TokenRecord, site: SiteRecord): boolean => !token.site || token.site.id === site.id;

export async function sitesOf(token: TokenRecord, { records }: Backend): Promise<SiteRecord[]> {
  return (await records.list(keys.site(token.wallet, token.site?.name))).filter((site) =>
    mayRead(token, site),
  );
}

export async function siteOf(token: TokenRecord, name: string, { records }: Backend): Promise<SiteRecord> {
  const site = NAME.test(name) ? await records.get(keys.site(token.wallet, name)) : undefined;
  if (site && mayRead(token, site)) return site;
  throw new Refusal(404, "SITE_NOT_FOUND", "there is no such site", "GET /v1/sites lists the token's");
}

export const siteRoutes = [
  route({
    method: "get",
    path: "/v1/sites",
    operationId: "listSites",
    summary: "The token's sites, with their devices and balance",
    scope: "read",
    query: z.object({ limit: pageLimit(100, 25), cursor }),
    result: z.object({ sites: z.array(siteSchema), cursor }) satisfies z.ZodType<SitesPage>,
    async handle({ token, query: { limit, cursor: from = "" } }, backend) {
      const timeUp = deadline(backend);
      const left = (await sitesOf(token, backend)).filter((site) => site.name >= from);
      const sites = await inParallel(left.slice(0, limit), 8, (site) =>
        describe(token, site, fromRows(backend), timeUp),
      );
      return { sites, cursor: left[limit]?.name };
    },
  }),

  route({
    method: "get",
    path: "/v1/sites/{site}",
    operationId: "getSite",
    summary: "One site",
    scope: "read",
    result: siteSchema,
    async handle({ token, path: { site: name = "" } }, backend) {
      return describe(token, await siteOf(token, name, backend), backend, deadline(backend));
    },
  }),
];
