import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

async function listening(onConnection) {
  const server = createServer((socket) => onConnection?.(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/** The loopback port of a TCP server that lasts until the current test ends. */
export async function portOf(onConnection) {
  const server = await listening(onConnection);
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** A loopback port that was free a moment ago. */
export async function freePort() {
  const server = await listening();
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
