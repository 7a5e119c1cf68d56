import type { Credentials } from "../cloud/link/connection.js";
import { readCredentials } from "../cloud/link/credentials.js";
import { explainFailure } from "../cloud/link/explain.js";
import { handshake } from "../cloud/link/tls.js";
import type { AgentConfig } from "../config/schema.js";
import { failure, type Finding, ok, skip } from "./finding.js";

export const addressOf = ({ endpoint }: AgentConfig): string => `${endpoint.host}:${endpoint.port}`;

/** A handshake and no MQTT, so it takes nothing from a running agent. */
export async function checkTls(config: AgentConfig): Promise<Finding> {
  let credentials: Credentials;
  try {
    credentials = readCredentials(config);
  } catch {
    return skip("it needs a usable key and certificate");
  }
  return handshake({ ...config.endpoint, ...credentials }, config.timeoutSeconds * 1000).then(
    (version) => ok(`${addressOf(config)} is trusted (${version})`),
    (error) => failure(explainFailure(addressOf(config), config.thing, error)),
  );
}
