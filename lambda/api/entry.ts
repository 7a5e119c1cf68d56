import { LambdaClient } from "@aws-sdk/client-lambda";
import { handle } from "hono/aws-lambda";
import { systemClock } from "../../client/aws/pacer.js";
import { Shadows } from "../../client/aws/shadows.js";
import { findStack } from "../../client/aws/stack.js";
import { SunbridgeClient } from "../../client/client.js";
import { completed } from "../../client/fleet/complete.js";
import { describeThing } from "../../client/things/fleet.js";
import { once } from "../../common/once.js";
import { MAX_DEVICES } from "../../protocol/names.js";
import { archive } from "../runtime/archive.js";
import { aws, logError, publish, records, setting } from "../runtime/runtime.js";
import { createApp } from "./app.js";
import type { DashboardFiles } from "./dashboard.js";
import { reviseThrough } from "./revise.js";
import type { Backend } from "./route.js";

/** scripts/build/lambdas.ts puts them here. */
declare const DASHBOARD_FILES: DashboardFiles;

const lambda = aws.client(LambdaClient);
// The function that serves only OCF resources has no such setting.
const revise: Backend["revise"] = (...revision) =>
  reviseThrough(lambda, setting("INGEST_FUNCTION"), Date.now)(...revision);
const shadows = new Shadows(aws);
const stack = once(() => findStack(aws));
const backend: Backend = {
  client: new SunbridgeClient(),
  devicesOf: async (thing, most) =>
    (await describeThing(shadows, thing, (await stack()).classic, most)).devices,
  completed: async (rows) => completed({ records, shadows, stack: await stack() }, rows, MAX_DEVICES),
  records,
  publish,
  archive,
  revise,
  clock: systemClock,
  logError,
};

export const handler = handle(createApp(backend, DASHBOARD_FILES));
