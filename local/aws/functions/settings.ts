import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SunbridgeError } from "../../../common/error.js";
import { sdkEnv } from "../folder/env-file.js";
import type { Folder } from "../folder/folder.js";
import type { Identity } from "../iam/identities.js";
import type { Resource } from "../template/stack.js";
import type { SandboxSettings } from "./sandbox.js";

export interface FunctionProperties {
  Role: string;
  Handler?: string;
  Timeout?: number;
  MemorySize?: number;
  ReservedConcurrentExecutions?: number;
  Environment?: { Variables?: Record<string, string> };
  DeadLetterConfig?: { TargetArn?: string };
}

/** The code, limits, environment and context that Lambda would give a function. */
export function sandboxSettings(
  { name, arn, properties }: Resource<FunctionProperties>,
  bundleDir: string,
  role: Identity,
  folder: Folder,
): Omit<SandboxSettings, "output"> {
  const { Handler = "index.handler", Timeout = 3, MemorySize = 128 } = properties;
  const [module, exportName = ""] = Handler.split(".");
  const file = join(bundleDir, `${module}.mjs`);
  if (!existsSync(file))
    throw new SunbridgeError("STAND_IN_BUNDLE", `${file} is missing`, "Run npm run build");

  const context = {
    functionName: name,
    functionVersion: "$LATEST",
    invokedFunctionArn: arn,
    memoryLimitInMB: String(MemorySize),
    logGroupName: `/aws/lambda/${name}`,
    logStreamName: "stand-in",
  };
  const env = {
    ...properties.Environment?.Variables,
    ...sdkEnv(`http://${folder.ports.aws.address}`, role.credentials),
    AWS_LAMBDA_FUNCTION_NAME: name,
    AWS_LAMBDA_FUNCTION_VERSION: context.functionVersion,
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: context.memoryLimitInMB,
    AWS_LAMBDA_INITIALIZATION_TYPE: "on-demand",
    // A Lambda has no ~/.aws, and must not read this machine's.
    AWS_CONFIG_FILE: folder.path("no-aws-config"),
    AWS_SHARED_CREDENTIALS_FILE: folder.path("no-aws-config"),
  };
  const url = pathToFileURL(file).href;
  return { url, exportName, env, context, memoryMb: MemorySize, timeoutMs: Timeout * 1000 };
}
