import { once } from "node:events";
import type { AgentConfig } from "../../device/config/schema.js";
import { readCredentials } from "../../device/link/credentials.js";
import { explainFailure } from "../../device/link/explain.js";
import { openTls } from "../../device/link/tls.js";
import { failure, type Finding, ok, skip } from "./finding.js";

export const addressOf = ({ endpoint }: AgentConfig): string => `${endpoint.host}:${endpoint.port}`;

/** A handshake and no MQTT, so it takes nothing from a running agent. */
export async function checkTls(config: AgentConfig): Promise<Finding> {
  let socket: ReturnType<typeof openTls>;
  try {
    socket = openTls({ ...config.endpoint, ...readCredentials(config) });
  } catch {
    return skip("it needs a usable key and certificate");
  }
  const timer = setTimeout(() => socket.destroy(new Error("timeout")), config.timeoutSeconds * 1000);
  try {
    await once(socket, "secureConnect");
    return ok(`${addressOf(config)} is trusted (${socket.getProtocol()})`);
  } catch (error) {
    return failure(explainFailure(addressOf(config), config.thing, error));
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
