import { once } from "node:events";
import { Agent, type IncomingMessage, request, type Server } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { LOOPBACK } from "../account.js";
import type { Reply } from "../http/call.js";

type CreateServer = (options: { path: string; createTableMs: number; deleteTableMs: number }) => Server;

/** dynalite looks for a signature but does not check it. */
const HEADERS = {
  "content-type": "application/x-amz-json-1.0",
  "x-amz-date": "20000101T000000Z",
  authorization: "AWS4-HMAC-SHA256 Credential=none, SignedHeaders=none, Signature=none",
};

export interface Dynalite {
  send(operation: string, body: string | Buffer): Promise<Reply & { body: Buffer }>;
  close(): Promise<void>;
}

type IteratorClass = { prototype: { return?: unknown; close: unknown } };

/** dynalite ends a query with `return()`, which its database's iterators lack, so every query would leak one. */
function loadDynalite(): CreateServer {
  const require = createRequire(createRequire(import.meta.url).resolve("dynalite"));
  const level = require("abstract-level") as Record<
    "AbstractKeyIterator" | "AbstractValueIterator",
    IteratorClass
  >;
  for (const { prototype } of [level.AbstractKeyIterator, level.AbstractValueIterator]) {
    prototype.return ??= prototype.close;
  }
  return require("./index.js") as CreateServer;
}

/** The DynamoDB engine, on a loopback port that only the stand-in is told of. */
export async function startDynalite(path: string): Promise<Dynalite> {
  const server = loadDynalite()({ path, createTableMs: 0, deleteTableMs: 0 });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), "listening");
  const { port } = server.address() as AddressInfo;
  const agent = new Agent({ keepAlive: true });
  const underWay = new Set<Promise<unknown>>();

  async function exchange(operation: string, body: string | Buffer): ReturnType<Dynalite["send"]> {
    const headers = { ...HEADERS, "x-amz-target": `DynamoDB_20120810.${operation}` };
    const sent = request({ host: LOOPBACK, port, method: "POST", headers, agent }).end(body);
    const [response] = (await once(sent, "response")) as [IncomingMessage];
    const status = response.statusCode ?? 500;
    return { status, headers: { "content-type": HEADERS["content-type"] }, body: await buffer(response) };
  }

  return {
    send(operation, body) {
      const reply = exchange(operation, body);
      underWay.add(reply);
      return reply.finally(() => underWay.delete(reply));
    },
    async close() {
      // dynalite would wait for ever on a connection that is busy now, and throws if one is cut.
      while (underWay.size > 0) await Promise.allSettled(underWay);
      agent.destroy();
      await promisify(server.close.bind(server))();
    },
  };
}
