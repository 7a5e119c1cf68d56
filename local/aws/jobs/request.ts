import { z } from "zod";
import { parseJson } from "../../../common/json.js";
import { arn } from "../account.js";

export const JOB_ID = /^[\w-]{1,64}$/;
export const MAX_PER_MINUTE = 1000;
const MAX_TARGETS = 100;
const MAX_DOCUMENT_CHARACTERS = 32_768;
const MAX_DETAILS = 10;
const MAX_DETAIL_CHARACTERS = 1024;
const WEEK_MINUTES = 10_080;

const text = (max: number): z.ZodString =>
  z
    .string()
    .max(max)
    .regex(/^\P{C}+$/u, "is empty or has a control character");
const rate = z.int().min(1).max(MAX_PER_MINUTE);
const count = z.int().min(1);

const exponentialRate = z.strictObject({
  baseRatePerMinute: rate,
  incrementFactor: z.number().min(1.1).max(5),
  rateIncreaseCriteria: z.union([
    z.strictObject({ numberOfNotifiedThings: count }),
    z.strictObject({ numberOfSucceededThings: count }),
  ]),
});

const abortCriterion = z.strictObject({
  failureType: z.enum(["FAILED", "REJECTED", "TIMED_OUT", "ALL"]),
  action: z.literal("CANCEL"),
  thresholdPercentage: z.number().positive().max(100).multipleOf(0.01),
  minNumberOfExecutedThings: count,
});

/** CreateJob's input. It is strict, so that a setting the stand-in would ignore is refused. */
export const jobRequest = z.strictObject({
  targets: z
    .array(z.string().startsWith(arn("iot", "thing/")))
    .min(1)
    .max(MAX_TARGETS),
  document: z
    .string()
    .max(MAX_DOCUMENT_CHARACTERS)
    .refine((document) => parseJson(document) !== undefined, "is not JSON"),
  description: text(2028).optional(),
  targetSelection: z.literal("SNAPSHOT").default("SNAPSHOT"),
  presignedUrlConfig: z
    .strictObject({ roleArn: z.string(), expiresInSec: z.int().min(60).max(3600).default(3600) })
    .optional(),
  jobExecutionsRolloutConfig: z
    .strictObject({ maximumPerMinute: rate.optional(), exponentialRate: exponentialRate.optional() })
    .optional(),
  abortConfig: z.strictObject({ criteriaList: z.array(abortCriterion).min(1) }).optional(),
  timeoutConfig: z.strictObject({ inProgressTimeoutInMinutes: count.max(WEEK_MINUTES) }).optional(),
});
export type JobRequest = z.infer<typeof jobRequest>;

export const cancelRequest = z.object({
  reasonCode: z
    .string()
    .max(128)
    .regex(/^[\p{Lu}\d_]+$/u)
    .optional(),
  comment: text(2028).optional(),
});

export const statusDetails = z
  .record(z.string().regex(/^[\w:-]{1,128}$/), text(MAX_DETAIL_CHARACTERS))
  .refine((details) => Object.keys(details).length <= MAX_DETAILS, `has over ${MAX_DETAILS} entries`);

/** What a device may say in any of its requests. */
export const deviceRequest = z.object({
  clientToken: z.string().max(64).optional(),
  status: z.enum(["IN_PROGRESS", "SUCCEEDED", "FAILED", "REJECTED"]).optional(),
  statusDetails: statusDetails.optional(),
  expectedVersion: z.coerce.number().int().optional(),
  executionNumber: z.int().optional(),
  stepTimeoutInMinutes: z.union([z.literal(-1), count.max(WEEK_MINUTES)]).optional(),
  includeJobDocument: z.boolean().optional(),
  includeJobExecutionState: z.boolean().optional(),
});
export type DeviceRequest = z.infer<typeof deviceRequest>;

export const problemIn = ({ issues }: z.ZodError): string =>
  issues.map(({ path, message }) => `${path.join(".") || "The request"}: ${message}`).join("; ");
