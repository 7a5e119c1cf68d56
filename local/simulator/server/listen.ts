import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { codeOf, messageOf, SunbridgeError } from "../../../common/error.js";
import { activeFaults } from "../faults/active.js";
import type { Framing } from "./framing.js";
import { type Bus, Line } from "./line.js";

const FIXES: Record<string, string> = {
  EADDRINUSE: "Stop what is using the port, or choose another",
  EACCES: "Choose a port above 1023",
};

/** Gives the port that it got. */
export async function bind(server: Server, host: string, port: number): Promise<number> {
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const problem = `cannot listen on ${host} port ${port} (${codeOf(cause) ?? messageOf(cause)})`;
    const fix = FIXES[codeOf(cause) ?? ""] ?? "Give an address of this machine";
    throw new SunbridgeError("LISTEN_FAILED", problem, fix, { cause });
  }
  return (server.address() as AddressInfo).port;
}

export async function listen(
  bus: Bus,
  framing: Framing,
  host: string,
  port: number,
): Promise<{ port: number; close: () => Promise<void> }> {
  const sockets = new Set<Socket>();
  let lastClosedAt = -Infinity;

  function accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    const { offline, oneClient, reconnectGap = 0 } = activeFaults(bus.faults);
    const taken = oneClient && [...sockets].some((other) => !other.readableEnded && !other.destroyed);
    if (offline || taken || performance.now() - lastClosedAt < reconnectGap) {
      socket.resetAndDestroy();
      return;
    }
    bus.stats.connections++;
    bus.stats.open = sockets.add(socket).size;
    const line = new Line(bus, framing, {
      send(bytes) {
        // A client that sends without reading must not fill our memory.
        if (socket.writable && !socket.write(bytes)) socket.pause();
      },
      drop: (how) => (how === "reset" && !socket.destroyed ? socket.resetAndDestroy() : socket.destroy()),
    });
    const watchIdleness = (): unknown => socket.setTimeout(activeFaults(bus.faults).idleClose ?? 0);
    watchIdleness();
    socket
      .on("data", (chunk: Buffer) => {
        watchIdleness();
        line.receive(chunk);
      })
      .on("drain", () => socket.resume())
      .on("timeout", () => socket.destroy())
      .on("end", () => bus.faults.halfOpen || socket.end())
      .on("close", () => {
        sockets.delete(socket);
        bus.stats.open = sockets.size;
        lastClosedAt = performance.now();
      });
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true }, accept);
  return {
    port: await bind(server, host, port),
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}
