import * as z from "zod";
import { keys } from "../../../client/hierarchy/keys.js";
import { checkName } from "../../../client/hierarchy/names.js";
import type { Vehicle, VehicleRequest, Vehicles } from "../../../protocol/api.js";
import { Refusal } from "../problem.js";
import { type Call, route } from "../route.js";

/** A wallet's registry is one row, which each reading of a connected charger reads. */
const MAX_VEHICLES = 200;

const text = z.string().min(1).max(100);

const vehicleRequest = z.strictObject({
  name: text.optional(),
  capacity_Wh: z.int().min(1000, "must be at least 1000: give Wh, not kWh").max(10_000_000).optional(),
  reported_id: text
    .optional()
    .describe("What the car calls itself to a charger. A match needs no confirmation"),
  default: z.boolean().optional().describe("Proposed at a charger that has no last car"),
}) satisfies z.ZodType<VehicleRequest>;

export const vehicleSchema = z
  .object({ id: z.string(), ...vehicleRequest.shape })
  .meta({ id: "Vehicle" }) satisfies z.ZodType<Vehicle>;

/** The registry serves all of a wallet's sites, so one site's token may use it but not change it. */
function idToChange({ token, path }: Call): string {
  if (!token.site) return checkName(path.vehicle ?? "", "vehicle");
  const problem = "the token is limited to a site, and the registry is the whole wallet's";
  throw new Refusal(403, "SITE_LIMITED", problem, "Use a token with no site");
}

function withVehicle(registry: Vehicle[], vehicle: Vehicle): Vehicle[] {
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
    summary: "The wallet's registry of vehicles",
    scope: "read",
    result: z.object({ vehicles: z.array(vehicleSchema) }) satisfies z.ZodType<Vehicles>,
    handle: async ({ token }, { records }) => ({
      vehicles: (await records.get(keys.vehicles(token.wallet))) ?? [],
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
      await records.change(keys.vehicles(call.token.wallet), (held = []) => withVehicle(held, vehicle));
      return vehicle;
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
