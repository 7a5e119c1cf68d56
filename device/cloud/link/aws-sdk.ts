import { io, mqtt } from "aws-iot-device-sdk-v2";
import { systemClock, within } from "../../host/clock.js";
import {
  AWS_ALPN,
  type Credentials,
  type Dial,
  type DialOptions,
  KEEP_ALIVE_SECONDS,
  SUBSCRIPTION_REFUSED,
} from "./connection.js";
import { perCredentials } from "./per-credentials.js";
import { defaultRoots } from "./roots.js";

/**
 * The SDK cannot be told not to reconnect, so a lost connection is closed before it would. The SDK notices that,
 * and frees the connection, only when the reconnect falls due.
 */
const RELEASE_SECONDS = 5;

const client = new mqtt.MqttClient();
const text = new TextDecoder();

function tlsContext({ cert, key, ca }: Credentials, protocols: string[]): io.ClientTlsContext {
  const tls = io.TlsContextOptions.create_client_with_mtls(cert, key);
  // Windows and macOS always have a store, and it is in no file that could be added to the others.
  const keepsOwnStore = !ca && ["win32", "darwin"].includes(process.platform);
  if (!keepsOwnStore) tls.override_default_trust_store(ca ?? defaultRoots());
  tls.alpn_list = protocols;
  return new io.ClientTlsContext(tls);
}
const plainContext = perCredentials((credentials) => tlsContext(credentials, []));
const port443Context = perCredentials((credentials) => tlsContext(credentials, [AWS_ALPN]));

async function connectInTime(connection: mqtt.MqttClientConnection, options: DialOptions): Promise<void> {
  const connected = connection.connect().then(
    () => true,
    (error: unknown) => {
      // A connection that never opened keeps its native handles, and has no public way to release them.
      (connection as unknown as { close: () => void }).close();
      throw error;
    },
  );
  if (await within(systemClock, options.timeoutMs, connected)) return;
  connection.removeAllListeners("message").removeAllListeners("interrupt");
  connected.then(() => connection.disconnect()).catch(() => undefined);
  // The SDK's TLS library waits 10 to 30 s before it reports an untrusted server. Node's tells that from silence.
  await (await import("./tls.js")).handshake(options, options.timeoutMs);
  throw new Error("timeout");
}

export const dial: Dial = async (options) => {
  const { will } = options;
  // The SDK takes 16 bits.
  const connectMs = Math.min(options.timeoutMs, 0xffff);
  const connection = client.new_connection({
    client_id: options.clientId,
    host_name: options.host,
    port: options.port,
    tls_ctx: options.port === 443 ? port443Context(options) : plainContext(options),
    // IPV6 only means "not a unix socket": each address of the host is tried in its own family.
    socket_options: new io.SocketOptions(io.SocketType.STREAM, io.SocketDomain.IPV6, connectMs),
    clean_session: true,
    keep_alive: KEEP_ALIVE_SECONDS,
    ping_timeout: Math.min(options.timeoutMs, KEEP_ALIVE_SECONDS * 500),
    reconnect_min_sec: RELEASE_SECONDS,
    will: will && new mqtt.MqttWill(will.topic, mqtt.QoS.AtLeastOnce, will.payload),
  });
  connection.on("message", (topic, payload) => options.onMessage(topic, text.decode(payload)));
  const lost = new Promise<void>((resolve) =>
    connection.on("interrupt", (error) => {
      connection.disconnect().catch(() => undefined);
      resolve();
      options.onLost(error.error_name ?? error.message);
    }),
  );
  // Events are held back until something listens for this one.
  connection.on("connect", () => undefined);
  await connectInTime(connection, options);
  return {
    async subscribe(filter) {
      const { qos } = await connection.subscribe(filter, mqtt.QoS.AtMostOnce);
      if (Number(qos) === SUBSCRIPTION_REFUSED) throw new Error(`the subscription to ${filter} was refused`);
    },
    unsubscribe: (filter) => void connection.unsubscribe(filter).catch(() => undefined),
    publish: (topic, payload) =>
      void connection.publish(topic, payload, mqtt.QoS.AtMostOnce).catch(() => undefined),
    close: () => Promise.race([lost, connection.disconnect().catch(() => undefined)]),
  };
};
