import type { Route } from "../route.js";
import { chargerRoutes } from "./charger.js";
import { commandRoutes } from "./commands.js";
import { datasetRoutes } from "./dataset.js";
import { deviceRoutes } from "./device.js";
import { dispatchRoutes } from "./dispatch.js";
import { fleetRoutes } from "./fleet.js";
import { healthRoutes } from "./health.js";
import { historyRoutes } from "./history.js";
import { ocfRoutes } from "./ocf.js";
import { siteRoutes } from "./sites.js";
import { summaryRoutes } from "./summaries.js";
import { tokenRoutes } from "./token.js";
import { vehicleRoutes } from "./vehicles.js";

export const routes: Route[] = [
  ...tokenRoutes,
  ...siteRoutes,
  ...fleetRoutes,
  ...deviceRoutes,
  ...commandRoutes,
  ...dispatchRoutes,
  ...historyRoutes,
  ...summaryRoutes,
  ...healthRoutes,
  ...ocfRoutes,
  ...datasetRoutes,
  ...vehicleRoutes,
  ...chargerRoutes,
];
