import * as z from "zod";
import { keys, type TokenRecord } from "../../../client/hierarchy/keys.js";
import { siteNamed } from "../../../client/hierarchy/lookup.js";
import { checkName, NAME } from "../../../client/hierarchy/names.js";
import type { Records } from "../../../client/store/records.js";
import { inParallel } from "../../../common/in-parallel.js";
import type { Vehicle, VehicleRequest, Vehicles } from "../../../protocol/api.js";
import { Refusal } from "../problem.js";
import { type Call, route } from "../route.js";

/** A wallet's registry is one row, which each reading of a connected charger reads. */
const MAX_VEHICLES = 200;
const MAX_SITES = 20;

const text = z.string().min(1).max(100);

const vehicleRequest = z.strictObject({
  name: text.optional(),
  capacity_Wh: z.int().min(1000, "must be at least 1000: give Wh, not kWh").max(10_000_000).optional(),
  reported_id: text
    .optional()
    .describe("What the car calls itself to a charger. A match needs no confirmation"),
  default: z.boolean().optional().describe("Proposed at a charger that has no last car"),
  sites: z
    .array(z.string().regex(NAME))
    .max(MAX_SITES)
    .optional()
    .describe("The sites whose own tokens may see and choose it. Left out, they stay as they are"),
}) satisfies z.ZodType<VehicleRequest>;

export const vehicleSchema = z
  .object({ id: z.string(), ...vehicleRequest.shape })
  .meta({ id: "Vehicle" }) satisfies z.ZodType<Vehicle>;

/** The ids of the cars that have been confirmed at a thing's chargers, and not yet replaced by others. */
async function confirmedAt(records: Records, thing: string): Promise<unknown[]> {
  return (await records.list(keys.settings(thing)))
    .filter((setting) => typeof setting === "object")
    .flatMap(({ lastVehicle, connectors = {} }) => [
      lastVehicle,
      ...Object.values(connectors).map(({ vehicle }) => vehicle),
    ]);
}

/** A site's token gets the cars that are shared with its site, were last confirmed there, or are `present`. */
export async function visibleTo(
  token: TokenRecord,
  registry: Vehicle[],
  records: Records,
  present: unknown[] = [],
): Promise<Vehicle[]> {
  if (!token.site) return registry;
  const site = await siteNamed(records, token.wallet, token.site.name);
  const confirmed = await inParallel(site.things, 8, (thing) => confirmedAt(records, thing));
  const known = new Set([...present, ...confirmed.flat()]);
  return registry
    .filter(({ id, sites }) => known.has(id) || sites?.includes(site.name))
    .map(({ sites, ...vehicle }) => vehicle);
}

/** The registry serves all of a wallet's sites, so one site's token may not change it. */
function idToChange({ token, path }: Call): string {
  if (!token.site) return checkName(path.vehicle ?? "", "vehicle");
  const problem = "the token is limited to a site, and the registry is the whole wallet's";
  throw new Refusal(403, "SITE_LIMITED", problem, "Use a token with no site");
}

function withVehicle(registry: Vehicle[], given: Vehicle): Vehicle[] {
  const vehicle = { ...given, sites: given.sites ?? registry.find(({ id }) => id === given.id)?.sites };
  const others = registry.filter(({ id }) => id !== vehicle.id);
  if (others.length >= MAX_VEHICLES)
    throw new Refusal(409, "REGISTRY_FULL", `a wallet holds up to ${MAX_VEHICLES} vehicles`, "Delete one");
  const reported = vehicle.reported_id?.toUpperCase();
  const twin = reported && others.find(({ reported_id }) => reported_id?.toUpperCase() === reported);
  if (twin)
    throw new Refusal(409, "VEHICLE_EXISTS", `${twin.id} has that reported_id`, "Change that one first");
  const kept = vehicle.default ? others.map((other) => ({ ...other, default: undefined })) : others;
  return [...kept, vehicle].sort((a, b) => (a.id < b.id ? -1 : 1));
}

export const vehicleRoutes = [
  route({
    method: "get",
    path: "/v1/vehicles",
    operationId: "listVehicles",
    summary: "The wallet's registry of vehicles; for a site's token, only that site's",
    scope: "read",
    result: z.object({ vehicles: z.array(vehicleSchema) }) satisfies z.ZodType<Vehicles>,
    handle: async ({ token }, { records }) => ({
      vehicles: await visibleTo(token, (await records.get(keys.vehicles(token.wallet))) ?? [], records),
    }),
  }),

  route({
    method: "put",
    path: "/v1/vehicles/{vehicle}",
    operationId: "putVehicle",
    summary: "Adds a vehicle to the registry, or replaces it",
    scope: "control",
    body: vehicleRequest.extend({ id: z.string().optional().describe("Ignored: the path gives the id") }),
    result: vehicleSchema,
    async handle(call, { records }) {
      const vehicle = { ...call.body, id: idToChange(call) };
      const { wallet } = call.token;
      for (const site of vehicle.sites ?? []) {
        if (!(await records.get(keys.site(wallet, site))))
          throw new Refusal(400, "SITE_NOT_FOUND", `there is no site ${site}`, "See GET /v1/sites");
      }
      const registry = await records.change(keys.vehicles(wallet), (held = []) => withVehicle(held, vehicle));
      return registry.find(({ id }) => id === vehicle.id) ?? vehicle;
    },
  }),

  route({
    method: "delete",
    path: "/v1/vehicles/{vehicle}",
    operationId: "deleteVehicle",
    summary: "Removes a vehicle from the registry",
    scope: "control",
    async handle(call, { records }) {
      const gone = idToChange(call);
      await records.change(keys.vehicles(call.token.wallet), (held = []) => {
        if (held.some(({ id }) => id === gone)) return held.filter(({ id }) => id !== gone);
        throw new Refusal(
          404,
          "VEHICLE_NOT_FOUND",
          "the registry has no such vehicle",
          "See GET /v1/vehicles",
        );
      });
    },
  }),
];
