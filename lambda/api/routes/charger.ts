import * as z from "zod";
import { keys } from "../../../client/hierarchy/keys.js";
import { vehiclesFrom } from "../../../client/hierarchy/vehicles.js";
import type { Records } from "../../../client/store/records.js";
import type { ChargerVehicle, Vehicle, VehicleChoiceRequest } from "../../../protocol/api.js";
import { type ChargerHead, CONNECTOR_STATUSES } from "../../../protocol/charger-head.js";
import { chargerSchema } from "../../../protocol/der-data.js";
import { outletsOf, toConnectorData } from "../../../telemetry/sourceful/from-charger.js";
import { confirmVehicle, setManualSoc } from "../../../telemetry/vehicles/choices.js";
import { type ChargerChoices, proposeVehicle } from "../../../telemetry/vehicles/vehicles.js";
import { Refusal } from "../problem.js";
import { type Call, DEVICE_PATH, route } from "../route.js";
import { vehicleSchema, visibleTo } from "./vehicles.js";

const presence = z.object({
  connected: z.boolean(),
  confirmed: vehicleSchema.optional(),
  proposed: vehicleSchema.optional(),
});

const chargerVehicle = presence.extend({
  connectors: z.array(
    presence.extend({
      connector: z.string(),
      status: z.enum(CONNECTOR_STATUSES).optional(),
      der: chargerSchema,
    }),
  ),
}) satisfies z.ZodType<ChargerVehicle>;

const choiceRequest = z
  .strictObject({
    connector: z
      .union([z.string().max(2), z.int()])
      .optional()
      .describe("Needed while several cars are connected"),
    vehicle_id: z.string().max(64).nullish().describe("A car of the registry, or null for none of them"),
    vehicle_SoC_fract: z
      .number()
      .min(0)
      .max(1)
      .nullish()
      .describe("The state of charge now; null withdraws it"),
  })
  .refine(
    (choice) => choice.vehicle_id !== undefined || choice.vehicle_SoC_fract !== undefined,
    "give vehicle_id, vehicle_SoC_fract or both",
  ) satisfies z.ZodType<VehicleChoiceRequest>;

function describe(head: ChargerHead, registry: Vehicle[] = [], choices?: ChargerChoices): ChargerVehicle {
  const vehicles = vehiclesFrom(registry, choices);
  const registered = (wanted?: string | null): Vehicle | undefined =>
    registry.find(({ id }) => id === wanted);
  const connectors = outletsOf(head).map((connector) => {
    const { status, session } = head.connectors[connector] ?? {};
    const der = toConnectorData(head, connector, vehicles);
    const proposed = registered(proposeVehicle(head, connector, vehicles)?.vehicle.id);
    return { connector, status, connected: !!session, confirmed: registered(der.vehicle_id), proposed, der };
  });
  const occupied = connectors.filter(({ connected }) => connected);
  const only = occupied.length === 1 ? occupied[0] : undefined;
  return { connected: occupied.length > 0, confirmed: only?.confirmed, proposed: only?.proposed, connectors };
}

/** The cars that the token may see here, which include one that has named itself to the charger. */
async function registryFor({ token }: Call, head: ChargerHead, records: Records): Promise<Vehicle[]> {
  const registry = (await records.get(keys.vehicles(token.wallet))) ?? [];
  const present = outletsOf(head).map(
    (outlet) => toConnectorData(head, outlet, vehiclesFrom(registry)).vehicle_id,
  );
  return visibleTo(token, registry, records, present);
}

function connectorFor(head: ChargerHead, { connector }: VehicleChoiceRequest): string {
  if (connector !== undefined) return String(connector);
  const occupied = outletsOf(head).filter((outlet) => head.connectors[outlet]?.session);
  if (occupied.length <= 1) return occupied[0] ?? "1";
  const fix = `Give the connector: ${occupied.join(" or ")}`;
  throw new Refusal(400, "CONNECTOR_AMBIGUOUS", "several cars are connected", fix);
}

function choose(
  head: ChargerHead,
  request: VehicleChoiceRequest,
  registry: Vehicle[] | undefined,
  choices: ChargerChoices | undefined,
): ChargerChoices | undefined {
  const { vehicle_id: id, vehicle_SoC_fract: fraction } = request;
  const connector = connectorFor(head, request);
  if (id !== undefined) choices = confirmVehicle(head, connector, { ...vehiclesFrom(registry), choices }, id);
  return fraction === undefined ? choices : setManualSoc(head, connector, { choices }, fraction);
}

export const chargerRoutes = [
  route({
    method: "get",
    path: `${DEVICE_PATH}/vehicle`,
    operationId: "getChargerVehicle",
    summary: "The car at each of a charger's connectors, or the one that is proposed",
    scope: "read",
    result: chargerVehicle,
    async handle(call, { view, records }) {
      const [head, choices] = await Promise.all([
        view.charger(call.path),
        records.get(keys.choices(call.path)),
      ]);
      return describe(head, await registryFor(call, head, records), choices);
    },
  }),

  route({
    method: "put",
    path: `${DEVICE_PATH}/vehicle`,
    operationId: "chooseChargerVehicle",
    summary: "Confirms the car at a charger, or sets its state of charge, until it is unplugged",
    scope: "control",
    body: choiceRequest,
    result: chargerVehicle,
    async handle(call, services) {
      const { path, body } = call;
      const { view, records } = services;
      const head = await view.charger(path);
      const registry = await registryFor(call, head, records);
      const choices = await records.change(keys.choices(path), (held) => choose(head, body, registry, held));
      // A reading that came meanwhile was made without the choice.
      const latest = await view.charger(path);
      await services.revise(path, latest);
      return describe(latest, registry, choices);
    },
  }),
];
