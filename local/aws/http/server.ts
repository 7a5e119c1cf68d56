import { createServer, type IncomingMessage, type Server } from "node:http";
import { messageOf } from "../../../common/error.js";
import type { Log } from "../account.js";
import { jsonReply, type Reply } from "./call.js";

/** The whole body, or undefined as soon as it is known to be over the limit. */
export function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    if (Number(request.headers["content-length"]) > maxBytes) resolve(undefined);
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxBytes) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on("end", () => resolve(Buffer.concat(chunks))).on("error", reject);
  });
}

/** An HTTP server that does not listen: it is handed its connections. */
export function httpServer(answer: (request: IncomingMessage) => Promise<Reply>, log: Log): Server {
  // A server that closes idle connections races with a client's next request.
  return createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const send = ({ status, headers = {}, body = "", cutAfter = Infinity }: Reply): void => {
      response.statusCode = status;
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
      if (cutAfter >= body.length) response.end(body);
      else response.write(Buffer.from(body).subarray(0, cutAfter), () => request.socket.end());
    };
    answer(request)
      .then(send)
      .catch((error: unknown) => {
        if (request.socket.destroyed) return;
        log(`Internal error on ${request.method} ${request.url}: ${messageOf(error)}`);
        send(jsonReply({ message: "Internal Server Error" }, 500));
      });
  });
}
