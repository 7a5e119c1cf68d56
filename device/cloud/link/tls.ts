import { once } from "node:events";
import { isIP } from "node:net";
import { connect, createSecureContext, type TLSSocket } from "node:tls";
import { AWS_ALPN, type Credentials } from "./connection.js";
import { perCredentials } from "./per-credentials.js";
import { defaultRoots } from "./roots.js";

type Target = Credentials & { host: string; port: number };

const contextFor = perCredentials(({ cert, key, ca }) =>
  createSecureContext({ cert, key, ca: ca ?? defaultRoots() }),
);

/** Starts Node's own TLS connection to AWS IoT, which requires the host's name in the handshake. */
export function openTls({ host, port, ...credentials }: Target): TLSSocket {
  const servername = isIP(host) ? undefined : host;
  const ALPNProtocols = port === 443 ? [AWS_ALPN] : undefined;
  return connect({
    host,
    port,
    secureContext: contextFor(credentials),
    servername,
    ALPNProtocols,
  }).setNoDelay();
}

/** Makes a handshake, sends nothing, and returns the TLS version. */
export async function handshake(target: Target, timeoutMs: number): Promise<string | null> {
  const socket = openTls(target);
  const timer = setTimeout(() => socket.destroy(new Error("timeout")), timeoutMs);
  try {
    await once(socket, "secureConnect");
    return socket.getProtocol();
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
