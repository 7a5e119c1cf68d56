import { handle } from "hono/aws-lambda";
import { SunbridgeClient } from "../../client/client.js";
import { systemClock } from "../../client/pacer.js";
import { createApp } from "../api/app.js";
import type { DashboardFiles } from "../api/dashboard.js";
import { archive } from "../runtime-archive.js";
import { logError, publish, records } from "../runtime.js";

/** scripts/build/lambdas.ts puts them here. */
declare const DASHBOARD_FILES: DashboardFiles;

const services = { client: new SunbridgeClient(), records, publish, archive, clock: systemClock, logError };

export const handler = handle(createApp(services, DASHBOARD_FILES));
