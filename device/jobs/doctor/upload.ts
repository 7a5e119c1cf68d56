import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { readCredentials } from "../../cloud/link/credentials.js";
import { defaultRoots } from "../../cloud/link/roots.js";
import type { AgentConfig } from "../../config/schema.js";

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
    // The config's `ca` vouches for AWS IoT, and perhaps not for S3.
    ca: [defaultRoots(), readCredentials(config).ca ?? []].flat(),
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
