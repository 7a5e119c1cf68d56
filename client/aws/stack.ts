import { GetParameterCommand, SSMClient } from "@aws-sdk/client-ssm";
import * as z from "zod";
import { SunbridgeError } from "../../common/error.js";
import { member, parseJson } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import { STACK_PARAMETER } from "../../protocol/names.js";
import type { Aws } from "./aws.js";
import { classicOptionsSchema } from "./classic.js";
import { ifFound } from "./errors.js";

const STACK_FORMAT = 1;

const stackSchema = z.object({
  table: z.string(),
  devicePolicy: z.string(),
  failureQueue: z.string(),
  functions: z.record(z.string(), z.string()),
  apiUrl: z.string().optional(),
  classic: classicOptionsSchema.optional(),
  /** Whether its Lambdas keep the rows of the fleet's latest state, as they have since 0.4.0. */
  fleetRows: z.boolean().optional(),
  /** A stack older than 0.4.0 has none. `role` is an ARN, and the others are names. */
  jobs: z.object({ bucket: z.string(), role: z.string(), policy: z.string() }).optional(),
});

/** The deployed stack's resources, as lib/sunbridge.ts lists them. */
export type StackInfo = z.infer<typeof stackSchema>;

export async function findStack(aws: Aws): Promise<StackInfo> {
  const ssm = aws.client(SSMClient);
  const found = await ifFound(ssm.send(new GetParameterCommand({ Name: STACK_PARAMETER })));
  if (!found) {
    const problem = `this account has no Sunbridge stack in ${await ssm.config.region()}`;
    throw new SunbridgeError(
      "STACK_NOT_FOUND",
      problem,
      "Run `npx cdk deploy`, or check AWS_REGION and AWS_PROFILE",
    );
  }
  const value = parseJson(found.Parameter?.Value ?? "");
  refuseNewer("the deployed stack", member(value, "format"), STACK_FORMAT);
  const stack = stackSchema.safeParse(value);
  if (stack.success) return stack.data;
  const problem = `the SSM parameter ${STACK_PARAMETER} does not describe a Sunbridge stack`;
  throw new SunbridgeError(
    "STACK_UNREADABLE",
    problem,
    "Restore its last version from the parameter's history",
  );
}

export function jobsOf({ jobs }: StackInfo): NonNullable<StackInfo["jobs"]> {
  if (jobs) return jobs;
  throw new SunbridgeError(
    "STACK_TOO_OLD",
    "the deployed stack is too old for jobs",
    "Run `npx cdk deploy` with this release",
  );
}
