import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import type { AgentConfig } from "../../config/schema.js";
import { bucketRoots } from "../bucket-roots.js";

/** Puts a body at a presigned URL. It rejects after `timeoutSeconds` of silence. */
export async function upload(
  url: string,
  body: Buffer,
  config: AgentConfig,
  signal: AbortSignal,
): Promise<void> {
  const put = request(url, {
    method: "PUT",
    headers: { "content-length": body.length },
    ca: bucketRoots(config),
    agent: false,
    timeout: config.timeoutSeconds * 1000,
    signal,
  });
  put.on("timeout", () => put.destroy(new Error("timeout"))).on("error", () => undefined);
  try {
    const [{ statusCode }] = (await once(put.end(body), "response")) as [IncomingMessage];
    if (statusCode !== 200) throw new Error(`HTTP ${statusCode}`);
  } finally {
    put.destroy();
  }
}
