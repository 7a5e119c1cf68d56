import { LambdaClient } from "@aws-sdk/client-lambda";
import { handle } from "hono/aws-lambda";
import { SunbridgeClient } from "../../client/client.js";
import { systemClock } from "../../client/pacer.js";
import { createApp } from "../api/app.js";
import type { DashboardFiles } from "../api/dashboard.js";
import { reviseThrough } from "../api/revise.js";
import { archive } from "../runtime-archive.js";
import { aws, logError, publish, records, setting } from "../runtime.js";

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
