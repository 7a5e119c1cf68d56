import { once } from "node:events";
import { createServer } from "node:http";
import { codeOf, messageOf, SunbridgeError } from "../../common/error.js";
import { troubles } from "./health.js";
import { metricsText } from "./metrics.js";
import type { AgentReport } from "./status-socket.js";

const MAX_CONNECTIONS = 32;

function respond(method: string, path: string, report: () => AgentReport): [status: number, body: string] {
  if (path !== "/metrics" && path !== "/healthz") return [404, "Try /metrics or /healthz\n"];
  if (method !== "GET" && method !== "HEAD") return [405, "Use GET\n"];
  if (path === "/metrics") return [200, metricsText(report())];
  const found = troubles(report());
  return found.length === 0 ? [200, "ok\n"] : [503, `${found.join("\n")}\n`];
}

/** Serves /metrics and /healthz until the returned function is called. */
export async function serveMetrics(
  { host, port }: { host: string; port: number },
  report: () => AgentReport,
): Promise<() => void> {
  const server = createServer(({ method = "", url = "" }, response) => {
    const [status, body] = respond(method, url.replace(/\?.*/, ""), report);
    const headers = { "content-type": "text/plain; version=0.0.4; charset=utf-8", allow: "GET, HEAD" };
    response.writeHead(status, headers).end(body);
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    const problem = `cannot serve metrics on ${host}:${port} (${codeOf(cause) ?? messageOf(cause)})`;
    const fix = "Give `metrics` a free port, and restart the agent";
    throw new SunbridgeError("METRICS_UNAVAILABLE", problem, fix, { cause });
  });
  server.on("error", () => undefined);
  return () => void server.close().closeAllConnections();
}
