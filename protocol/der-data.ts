/** Sourceful publishes no schema, so these follow its data-model pages. What is not known is absent. */
import * as z from "zod";
import { isObject } from "../common/json.js";
import { round } from "../common/numbers.js";
import { parseWith } from "../common/validate.js";

const real = z.number().optional();
const totalWh = z.int().nonnegative().optional();
const base = {
  make: z.string().optional(),
  timestamp: z.int().nonnegative().describe("When the reading began (ms, UTC)"),
  read_time_ms: z.int().nonnegative().optional(),
};

export const batterySchema = z.object({
  type: z.literal("battery"),
  ...base,
  W: z.int().optional().describe("Positive is charge"),
  A: real.describe("Positive is charge"),
  V: real,
  SoC_nom_fract: z.number().min(0).max(1).optional(),
  heatsink_C: real,
  total_charge_Wh: totalWh,
  total_discharge_Wh: totalWh,
  SoH_fract: z.number().min(0).max(1).optional().describe("State of health"),
  upper_limit_W: z.int().min(0).optional().describe("The most that it can charge at now"),
  lower_limit_W: z.int().max(0).optional().describe("The most that it can discharge at now, as a negative"),
  available_charge_Wh: totalWh.describe("What it can take before its highest allowed state of charge"),
  available_discharge_Wh: totalWh.describe("What it can give before its lowest allowed state of charge"),
});

const generation = z.number().max(0).optional();
const pvFields = z.object({
  type: z.literal("pv"),
  ...base,
  W: z.int().max(0).optional().describe("Generation is negative"),
  rated_power_W: z.int().nonnegative().optional(),
  mppt1_V: real,
  mppt1_A: generation,
  mppt2_V: real,
  mppt2_A: generation,
  heatsink_C: real,
  total_generation_Wh: totalWh,
});

/** Further inputs follow the first two: `mppt3_V`, `mppt3_A` and so on. */
export const pvSchema = pvFields.loose().meta({
  patternProperties: { "^mppt\\d+_V$": { type: "number" }, "^mppt\\d+_A$": { type: "number", maximum: 0 } },
});

const phases = {
  L1_V: real,
  L1_A: real,
  L1_W: real,
  L2_V: real,
  L2_A: real,
  L2_W: real,
  L3_V: real,
  L3_A: real,
  L3_W: real,
};

export const meterSchema = z.object({
  type: z.literal("meter"),
  ...base,
  W: z.int().optional().describe("Positive is import"),
  Hz: real,
  ...phases,
  total_import_Wh: totalWh,
  total_export_Wh: totalWh,
});

/** The three `vehicle_*` fields, and no others, are null when not known. */
export const chargerSchema = z.object({
  type: z.literal("charger"),
  ...base,
  W: z.int().optional().describe("Positive is into the vehicle"),
  ...phases,
  offered_A: real,
  connected: z.boolean().optional(),
  charging: z.boolean().optional().describe("Power flows, in either direction"),
  vehicle_id: z.string().nullish(),
  vehicle_capacity_Wh: z.int().nonnegative().nullish(),
  vehicle_SoC_fract: z.number().min(0).max(1).nullish(),
  SoC_source: z.enum(["vehicle", "estimated", "manual", "unknown"]).optional(),
  capacity_source: z.enum(["vehicle", "user", "default"]).optional(),
  total_import_Wh: totalWh,
  total_export_Wh: totalWh,
  session_import_Wh: totalWh,
  session_export_Wh: totalWh,
});

export const derDataSchema = z.object({
  battery: batterySchema.optional(),
  pv: pvSchema.optional(),
  meter: meterSchema.optional(),
  charger: chargerSchema.optional(),
});

export type BatteryData = z.infer<typeof batterySchema>;
export type PvData = z.infer<typeof pvFields> & { [input: `mppt${number}_${"V" | "A"}`]: number | undefined };
export type MeterData = z.infer<typeof meterSchema>;
export type ChargerData = z.infer<typeof chargerSchema>;

export interface DerData {
  battery?: BatteryData;
  pv?: PvData;
  meter?: MeterData;
  charger?: ChargerData;
}

export const derDataJsonSchema = (): Record<string, unknown> => ({
  ...z.toJSONSchema(derDataSchema, { io: "input" }),
  title: "DERData",
});

function upgrade(type: string, der: unknown, timestamp: number | undefined): unknown {
  if (!isObject(der)) return der;
  const upgraded: Record<string, unknown> = { timestamp, ...der };
  if (der.type === undefined || der.type === "Device") upgraded.type = type;
  for (const name of ["W", "rated_power_W"]) {
    if (typeof der[name] === "number") upgraded[name] = round(der[name]);
  }
  return upgraded;
}

/**
 * Reads either version of DERData as the current one. The older has fractional watts, and may have no `timestamp`:
 * `receivedAt` then stands in, and without that it is an error.
 */
export function parseDerData(json: unknown, receivedAt?: number): DerData {
  const upgraded = isObject(json)
    ? Object.fromEntries(Object.entries(json).map(([type, der]) => [type, upgrade(type, der, receivedAt)]))
    : json;
  return parseWith(derDataSchema, upgraded, "DER_INVALID", "DERData") as DerData;
}
