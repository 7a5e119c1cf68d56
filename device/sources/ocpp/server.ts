import { createHash, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import type { Socket } from "node:net";
import { type RPCClient, RPCServer } from "ocpp-rpc";
import { codeOf, messageOf, SunbridgeError } from "../../../common/error.js";
import { readCredentials } from "../../cloud/link/credentials.js";
import type { ChargerConfig, OcppConfig } from "../../config/schema.js";
import { quoted, type Warn } from "./messages/fields.js";
import { CHARGER_HEARTBEAT_SECONDS } from "./messages/handlers.js";
import { isOpen } from "./passwordless.js";

const PROTOCOL = "ocpp1.6";
const MAX_FRAME_BYTES = 256 * 1024;

const digest = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();

/** A charger that is given its key in hexadecimal may send the bytes that it stands for. */
function isPassword(sent: Buffer | undefined, password: string): boolean {
  const forms = [Buffer.from(password)];
  if (/^([\da-f]{2}){16,20}$/i.test(password)) forms.push(Buffer.from(password, "hex"));
  return sent !== undefined && forms.some((form) => timingSafeEqual(digest(sent), digest(form)));
}

/** A charger that connects to `/` with no credentials can only be the one that needs none. */
function withIdentity({ url, headers }: http.IncomingMessage, chargers: ChargerConfig[]): string | undefined {
  const [open, another] = chargers.filter(isOpen);
  return url === "/" && !headers.authorization && open && !another ? `/${encodeURIComponent(open.id)}` : url;
}

function createRpcServer(chargers: ChargerConfig[], warn: Warn): RPCServer {
  const rpc = new RPCServer({
    protocols: [PROTOCOL],
    wssOptions: { maxPayload: MAX_FRAME_BYTES },
    callTimeoutMs: 10_000,
    // Only a charger that misses a heartbeat is pinged, since some do not answer pings.
    pingIntervalMs: (CHARGER_HEARTBEAT_SECONDS + 10) * 1000,
    deferPingsOnActivity: true,
  });
  rpc.auth((accept, reject, { identity, password, protocols, remoteAddress }) => {
    const charger = chargers.find(({ id }) => id === identity);
    const refuse = (status: number, why: string): void => {
      warn(`${charger?.name} ${status}`, `refused ${quoted(identity)} from ${remoteAddress}: ${why}`);
      reject(status, http.STATUS_CODES[status] ?? "");
    };
    const matches = isPassword(password, charger?.password ?? "") || (charger && isOpen(charger));
    if (!charger) refuse(401, "no charger in the config has this id");
    else if (!matches) refuse(401, password ? "its password is wrong" : "it sent no password for its id");
    else if (protocols.size > 0 && !protocols.has(PROTOCOL)) refuse(400, "set it to OCPP 1.6J");
    else accept();
  });
  return rpc;
}

export interface OcppServer {
  onCharger: (listener: (client: RPCClient) => void) => void;
  close: () => Promise<void>;
}

/** Listens for the configured chargers, and turns all others away. */
export async function listen(ocpp: OcppConfig, chargers: ChargerConfig[], warn: Warn): Promise<OcppServer> {
  const rpc = createRpcServer(chargers, warn);
  const server = ocpp.tls ? https.createServer(readCredentials(ocpp.tls)) : http.createServer();
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) =>
    sockets.add(socket.once("close", () => sockets.delete(socket))),
  );
  server.on("request", (_, response: http.ServerResponse) =>
    response.writeHead(426, { upgrade: "websocket" }).end("Connect an OCPP 1.6J charger to /<its id>.\n"),
  );
  // It rejects on an address that cannot be decoded.
  server.on("upgrade", (request: http.IncomingMessage, socket: Socket, head: Buffer) => {
    request.url = withIdentity(request, chargers);
    rpc.handleUpgrade(request, socket, head).catch(() => socket.destroy());
  });

  const { host, port } = ocpp.listen;
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    const inUse = codeOf(cause) === "EADDRINUSE";
    const problem = `cannot listen for chargers on ${host}:${port}: ${inUse ? "the port is in use" : messageOf(cause)}`;
    const fix = inUse ? "Stop what uses it, or change ocpp.listen" : "Change ocpp.listen";
    throw new SunbridgeError("OCPP_LISTEN_FAILED", problem, fix, { cause });
  });
  server.on("error", (error) => warn("server", `cannot take a connection: ${messageOf(error)}`));

  return {
    onCharger: (listener) => void rpc.on("client", listener),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
