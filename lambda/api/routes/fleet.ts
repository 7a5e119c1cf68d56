import * as z from "zod";
import { allRows, latestOf, noRows, rowsOf, type ThingRows } from "../../../client/fleet/read.js";
import { listingOf } from "../../../client/fleet/views.js";
import { keys } from "../../../client/hierarchy/keys.js";
import { codeOf } from "../../../common/error.js";
import { inParallel } from "../../../common/in-parallel.js";
import type { FleetListing } from "../../../protocol/fleet/listing.js";
import { placeOf } from "../../../telemetry/fleet/listing.js";
import { Refusal } from "../problem.js";
import { type Backend, MAX_WAIT_SECONDS, route } from "../route.js";
import { cursor, dispatchSchema, figure, pageLimit, stateSchema } from "../schemas.js";
import { holdsFor } from "./site-devices.js";
import { sitesOf } from "./sites.js";

/** Up to this many things take a query each. Past it, reading all of the rows is quicker. */
const QUERIED_SINGLY = 500;

const figures = {
  battery_W: figure("Positive is charge"),
  battery_upper_limit_W: figure("The most that can be charged at now"),
  battery_lower_limit_W: figure("The most that can be discharged at now, as a negative"),
  battery_available_charge_Wh: figure("What can still be taken"),
  battery_available_discharge_Wh: figure("What can still be given"),
  pv_W: figure("Generation is negative"),
  charger_W: figure("Positive is into the vehicles"),
};

const listingSchema = z
  .object({
    summary: z
      .object({
        devices: z.int(),
        live: z.int(),
        stale: z.int(),
        unreachable: z.int(),
        offline: z.int(),
        alarming: z.int(),
        withFindings: z.int(),
        ...figures,
      })
      .describe("Of every page. Only live devices are summed"),
    devices: z.array(
      stateSchema.extend({
        thing: z.string(),
        device: z.string(),
        kind: z.enum(["sunspec", "charger"]),
        site: z.string().optional(),
        make: z.string().optional(),
        version: z.string().optional().describe("Its agent's"),
        SoC_nom_fract: z.number().optional(),
        alarms: z.array(z.string()),
        findings: z.array(z.string()),
        dispatch: dispatchSchema.shape.state.optional(),
        ...figures,
      }),
    ),
    cursor,
  })
  .meta({ id: "FleetListing" }) satisfies z.ZodType<FleetListing>;

const word = (meaning: string): z.ZodOptional<z.ZodString> =>
  z.string().min(1).max(100).describe(meaning).optional();

async function rowsFor(things: string[], backend: Backend): Promise<ThingRows[]> {
  const { records, clock } = backend;
  const deadline = clock.now() + MAX_WAIT_SECONDS * 1000;
  const all = things.length > QUERIED_SINGLY ? await allRows(records) : undefined;
  return inParallel(things, 32, async (thing) => {
    if (clock.now() > deadline)
      throw new Refusal(
        503,
        "FLEET_NOT_READY",
        "some things have not been listed yet",
        "Try again, to go on",
      );
    const held = all ? (all.get(thing) ?? noRows(thing)) : await rowsOf(records, thing);
    return backend.completed(held).catch((error: unknown) => {
      if (codeOf(error) === "TOO_MANY_DEVICES") return held;
      throw error;
    });
  });
}

export const fleetRoutes = [
  route({
    method: "get",
    path: "/v1/fleet",
    operationId: "getFleet",
    summary: "The totals of the token's devices, and the devices, worst first",
    scope: "read",
    query: z.object({
      status: stateSchema.shape.status.optional(),
      alarm: word("An alarm's name, or any"),
      finding: word("A kind of health finding, or any"),
      make: word("Part of the make"),
      version: word("The agent's version"),
      limit: pageLimit(1000, 100),
      cursor,
    }),
    result: listingSchema,
    async handle({ token, query: { limit, cursor: from = "", ...filter } }, backend) {
      const members = (await sitesOf(token, backend)).flatMap((site) =>
        site.things.map((thing) => ({ site, thing })),
      );
      const things = members.map(({ thing }) => thing);
      const [rows, claims] = await Promise.all([
        rowsFor(things, backend),
        backend.records.getAll(things.map(keys.claim)),
      ]);
      const now = backend.clock.now();
      const own = members.flatMap(({ site }, at) => {
        const [held, claim] = [rows[at], claims[at]];
        if (!held || !holdsFor(site, claim)) return [];
        const devices = latestOf(held, now, claim.since).devices.map((one) => ({ ...one, site: site.name }));
        return { devices, excluded: site.excluded.filter((path) => path.startsWith(`${held.thing}/`)) };
      });
      const { summary, devices } = listingOf(own, filter);
      const left = devices.filter((device) => placeOf(device) >= from);
      const next = left[limit];
      return { summary, devices: left.slice(0, limit), cursor: next && placeOf(next) };
    },
  }),
];
