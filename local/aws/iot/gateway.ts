import type { IncomingMessage, Server } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { createServer, type TLSSocket } from "node:tls";
import { createWebSocketStream, WebSocketServer } from "ws";
import { messageOf } from "../../../common/error.js";
import type { Log } from "../account.js";
import { splitTarget } from "../http/call.js";
import type { Identities } from "../iam/identities.js";
import { verifySignature } from "../iam/signature.js";
import type { Broker } from "./broker.js";
import { certificateId } from "./certificates-api.js";
import { Link } from "./link.js";
import type { Principal, Registry } from "./registry.js";

const MQTT_CONNECT = 0x10;

interface GatewayOptions {
  tls: { key: string; cert: string };
  /** Answers whatever is HTTP. */
  https: Server;
  broker: Broker;
  registry: Registry;
  identities: Identities;
  log: Log;
}

function signedPrincipal(request: IncomingMessage, identities: Identities): Principal {
  if (splitTarget(request).path !== "/mqtt") throw new Error("The path must be /mqtt.");
  const { identity, service } = verifySignature(request, Buffer.alloc(0), identities);
  if (!["iotdevicegateway", "iotdata"].includes(service)) throw new Error(`It is signed for ${service}.`);
  return {
    id: identity.arn,
    may: (action, resource, clientId) => identity.may(action, resource, { "iot:ClientId": clientId }),
  };
}

/** The IoT endpoint. Like AWS's port 443, it serves MQTT with mutual TLS, signed WebSockets and HTTPS. */
export function iotGateway({
  tls,
  https,
  broker,
  registry,
  identities,
  log,
}: GatewayOptions): (socket: Socket) => void {
  const webSockets = new WebSocketServer({
    noServer: true,
    handleProtocols: (offered) => offered.has("mqtt") && "mqtt",
  });
  https.on("upgrade", (request: IncomingMessage, link: Duplex, head: Buffer) => {
    try {
      const principal = signedPrincipal(request, identities);
      webSockets.handleUpgrade(request, link, head, (webSocket) =>
        broker.accept(createWebSocketStream(webSocket), link as Link, principal),
      );
    } catch (error) {
      log(`Refused a WebSocket: ${messageOf(error)}`);
      link.end("HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n");
    }
  });

  function route(socket: TLSSocket, head: Buffer): void {
    const link = new Link(socket, head).on("error", () => socket.destroy());
    if (head[0] !== MQTT_CONNECT) return void https.emit("connection", link);
    const certificate = socket.getPeerX509Certificate();
    if (certificate) return broker.accept(link, link, registry.principal(certificateId(certificate)));
    log("Refused an MQTT connection with no client certificate");
    link.destroy();
  }

  // TLS proves that the client holds the key. As on AWS, the registry and not a CA vouches for the certificate.
  const server = createServer({ ...tls, requestCert: true, rejectUnauthorized: false }, (socket) => {
    socket.on("error", () => socket.destroy()).once("data", (head: Buffer) => route(socket, head));
  });
  return (socket) => server.emit("connection", socket);
}
