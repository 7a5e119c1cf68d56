import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { codeOf } from "../../../common/error.js";
import { LOOPBACK } from "../account.js";

/** A loopback port that is held from the start, and hangs up until it is given something to serve. */
export class Port {
  private readonly sockets = new Set<Socket>();
  private accept: (socket: Socket) => void = (socket) => socket.destroy();
  private readonly server = createServer({ noDelay: true }, (socket) => {
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket)).on("error", () => socket.destroy());
    this.accept(socket);
  });

  private constructor(readonly number: number) {}

  /** Undefined if the port is taken. */
  static async open(number: number): Promise<Port | undefined> {
    const port = new Port(number);
    try {
      await once(port.server.listen(number, LOOPBACK), "listening");
      return port;
    } catch (error) {
      // Windows reserves ranges of ports, for Hyper-V and WSL.
      const isReserved = process.platform === "win32" && codeOf(error) === "EACCES";
      if (isReserved || codeOf(error) === "EADDRINUSE") return undefined;
      throw error;
    }
  }

  /** Picks below the range that systems lend to outgoing connections, so that it is still free next time. */
  static async openAny(): Promise<Port> {
    return (await Port.open(randomInt(20_000, 32_000))) ?? Port.openAny();
  }

  get address(): string {
    return `${LOOPBACK}:${this.number}`;
  }

  serve(accept: (socket: Socket) => void): void {
    this.accept = accept;
  }

  /** Ends every connection and takes no more, but still holds the port. */
  hangUp(): void {
    this.accept = (socket) => socket.destroy();
    for (const socket of this.sockets) socket.destroy();
  }

  async close(): Promise<void> {
    this.hangUp();
    await once(this.server.close(), "close");
  }
}
