import { isIP } from "node:net";
import { connect, type TLSSocket } from "node:tls";
import { AWS_ALPN, type Credentials } from "./connection.js";

/** Starts Node's own TLS connection to AWS IoT, which requires the host's name in the handshake. */
export function openTls({
  host,
  port,
  cert,
  key,
  ca,
}: Credentials & { host: string; port: number }): TLSSocket {
  const servername = isIP(host) ? undefined : host;
  const ALPNProtocols = port === 443 ? [AWS_ALPN] : undefined;
  return connect({ host, port, cert, key, ca, servername, ALPNProtocols }).setNoDelay();
}
