import * as z from "zod";
import { keys } from "../../../client/hierarchy/keys.js";
import { observe, resourceAt, resourcesOf } from "../ocf-resources.js";
import { DEVICE_PATH, MAX_WAIT_SECONDS, type Route, route } from "../route.js";
import { flag, stateSchema } from "../schemas.js";

const BASELINE = "oic.if.baseline";

const representation = z.looseObject({}).meta({ id: "OcfResource", description: "As its OCF schema has it" });
const batteryUpdate = z.strictObject({ batterythreshold: z.int().min(0).max(100) });
const interfaceOf = (own: string): z.ZodType<string> => z.enum([own, BASELINE]).default(BASELINE);

const getResource = (href: string, operationId: string, type: string, own: string): Route =>
  route({
    method: "get",
    path: `${DEVICE_PATH}/ocf${href}`,
    operationId,
    summary: `An OCF ${type}`,
    scope: "read",
    query: z.object({
      if: interfaceOf(own),
      observe: flag.describe(
        "Waits for a change from the ETag in If-None-Match, or else from the present state",
      ),
      wait: z.coerce.number().min(0).max(MAX_WAIT_SECONDS).default(MAX_WAIT_SECONDS).describe("In seconds"),
    }),
    result: representation,
    also: { unchanged: true },
    async handle(call, services) {
      const { path, query } = call;
      const wanted = href.replace("{index}", () => path.index ?? "");
      const seen = call.request.headers.get("If-None-Match") ?? undefined;
      const { rep, etag, status } = query.observe
        ? await observe(path, wanted, { seen, waitMs: query.wait * 1000 }, services)
        : await resourceAt(path, wanted, services);
      if (query.observe) await call.reauthorize();

      const headers = { ETag: etag, "Sunbridge-Status": status };
      if (seen?.includes(etag)) return new Response(null, { status: 304, headers });
      const { rt, if: interfaces, ...properties } = rep;
      return Response.json(query.if === BASELINE ? rep : properties, { headers });
    },
  });

export const ocfRoutes = [
  route({
    method: "get",
    path: `${DEVICE_PATH}/ocf`,
    operationId: "listOcfResources",
    summary: "The device's OCF resources, and why any is left out",
    scope: "read",
    result: z.object({
      resources: z.array(z.looseObject({ href: z.string() })),
      omitted: z.array(z.object({ href: z.string(), reason: z.string() })),
      status: stateSchema.shape.status,
    }),
    async handle({ path }, services) {
      const { resources, omitted, status } = await resourcesOf(path, services);
      return { resources: resources.map(({ href, rep }) => ({ href, ...rep })), omitted, status };
    },
  }),

  getResource("/battery", "getOcfBattery", "oic.r.energy.battery", "oic.if.rw"),
  getResource("/breaker/{index}", "getOcfBreaker", "oic.r.circuitbreaker", "oic.if.s"),
  getResource("/inverter/{index}", "getOcfInverter", "oic.r.inverter", "oic.if.s"),
  getResource("/pv/{index}", "getOcfPvTerminal", "oic.r.pvconnectionterminal", "oic.if.s"),

  route({
    method: "post",
    path: `${DEVICE_PATH}/ocf/battery`,
    operationId: "setOcfBatteryThreshold",
    summary: "Sets the charge below which `lowbattery` is true. It is never written to the battery",
    scope: "control",
    query: z.object({ if: interfaceOf("oic.if.rw") }),
    body: batteryUpdate,
    result: batteryUpdate,
    async handle({ path, body }, services) {
      await resourceAt(path, "/battery", services);
      await services.records.change(keys.threshold(path), () => body.batterythreshold);
      return body;
    },
  }),
];
