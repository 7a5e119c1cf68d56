import * as z from "zod";
import { codeOf } from "../../../common/error.js";
import { formatAddress } from "../../../protocol/address.js";
import type { Values } from "../../../protocol/api.js";
import { scaledValues } from "../../../shadow-sunspec/values/values.js";
import { Refusal } from "../problem.js";
import { DEVICE_PATH, route } from "../route.js";
import { derSchema, dispatchSchema, flag, stateSchema } from "../schemas.js";

const points = z.record(z.string(), z.union([z.number(), z.string(), z.array(z.string()), z.null()]));
const model = z.object({
  id: z.int(),
  fixed: points.optional(),
  repeating: z.record(z.string(), points).optional(),
});

export const deviceRoutes = [
  route({
    method: "get",
    path: `${DEVICE_PATH}/der`,
    operationId: "getDer",
    summary: "The latest reading as Sourceful DERData, however old",
    scope: "read",
    result: derSchema,
    async handle({ path }, { view }) {
      const der = await view.latest(path);
      if (der) return der;
      const fix = "GET /v1/sites lists the devices and their state";
      throw new Refusal(404, "NO_READING", `${formatAddress(path)} has no stored reading`, fix);
    },
  }),

  route({
    method: "get",
    path: `${DEVICE_PATH}/shadow`,
    operationId: "getShadow",
    summary: "The `reported` state of the device's shadows, merged, with raw values",
    scope: "read",
    result: z.looseObject({}),
    async handle({ path }, { view }) {
      const reported = await view.get(path).then(
        (device) => device.reported,
        (error: unknown) => {
          if (codeOf(error) !== "DEVICE_IS_CHARGER") throw error;
          return view.charger(path);
        },
      );
      return { ...reported };
    },
  }),

  route({
    method: "get",
    path: `${DEVICE_PATH}/values`,
    operationId: "getValues",
    summary: "Every point in real units, null where it is not known",
    scope: "read",
    query: z.object({ names: flag.describe("Names for enums and bits") }),
    result: stateSchema.extend({
      models: z.record(z.string(), model),
      complete: z.boolean(),
      dispatch: dispatchSchema.optional(),
    }) satisfies z.ZodType<Values>,
    async handle({ path, query }, { view }) {
      const { status, reason, timestamp, ageMs, complete, dispatch, ...device } = await view.get(path);
      const { models } = query.names ? device : scaledValues(device.reported);
      return { models, status, reason, timestamp, ageMs, complete, dispatch };
    },
  }),
];
