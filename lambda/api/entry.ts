import { LambdaClient } from "@aws-sdk/client-lambda";
import { handle } from "hono/aws-lambda";
import { systemClock } from "../../client/aws/pacer.js";
import { SunbridgeClient } from "../../client/client.js";
import { archive } from "../runtime/archive.js";
import { aws, logError, publish, records, setting } from "../runtime/runtime.js";
import { createApp } from "./app.js";
import type { DashboardFiles } from "./dashboard.js";
import { reviseThrough } from "./revise.js";

/** scripts/build/lambdas.ts puts them here. */
declare const DASHBOARD_FILES: DashboardFiles;

const revise = reviseThrough(aws.client(LambdaClient), setting("INGEST_FUNCTION"), Date.now);
const services = {
  client: new SunbridgeClient(),
  records,
  publish,
  archive,
  revise,
  clock: systemClock,
  logError,
};

export const handler = handle(createApp(services, DASHBOARD_FILES));
