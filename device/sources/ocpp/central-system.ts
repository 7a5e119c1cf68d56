/** The way into this folder. The agent loads it only if the config has chargers. */
import type { ChargerConfig, OcppConfig } from "../../config/schema.js";
import type { Context } from "../../report/context.js";
import type { RunningDevice } from "../../report/running-device.js";
import { Charger } from "./charger.js";
import { passwordlessWarnings } from "./passwordless.js";
import { listen } from "./server.js";
import { warnings } from "./warnings.js";

export interface CentralSystem {
  devices: RunningDevice[];
  /** Hangs up. Chargers keep charging, and queue what they have to say. */
  close: () => Promise<void>;
}

export async function startCentralSystem(
  context: Context,
  ocpp: OcppConfig,
  configs: ChargerConfig[],
): Promise<CentralSystem> {
  // First, so that a second agent with this config stops before it touches the state.
  const server = await listen(ocpp, configs, warnings(context, "ocpp", "OCPP_REFUSED"));
  try {
    const chargers = new Map(configs.map((config) => [config.id, new Charger(context, config, ocpp.tags)]));
    server.onCharger((client) => chargers.get(client.identity ?? "")?.attach(client));
    const { host, port } = ocpp.listen;
    const url = `${ocpp.tls ? "wss" : "ws"}://${host.includes(":") ? `[${host}]` : host}:${port}`;
    context.log.info({}, `ocpp: listening on ${url}/<id>`);
    for (const warning of passwordlessWarnings(configs))
      context.log.warn({ code: "OCPP_PASSWORDLESS" }, warning);
    return { devices: [...chargers.values()], close: server.close };
  } catch (error) {
    await server.close();
    throw error;
  }
}
