import { io, mqtt } from "aws-iot-device-sdk-v2";
import { AWS_ALPN, type Dial, KEEP_ALIVE_SECONDS, SUBSCRIPTION_REFUSED } from "./connection.js";

const client = new mqtt.MqttClient();
const text = new TextDecoder();

export const dial: Dial = async (options) => {
  const tls = io.TlsContextOptions.create_client_with_mtls(options.cert, options.key);
  if (options.ca) tls.override_default_trust_store(options.ca);
  if (options.port === 443) tls.alpn_list = [AWS_ALPN];
  const { will } = options;
  const connection = client.new_connection({
    client_id: options.clientId,
    host_name: options.host,
    port: options.port,
    tls_ctx: new io.ClientTlsContext(tls),
    socket_options: new io.SocketOptions(io.SocketType.STREAM, io.SocketDomain.IPV6, options.timeoutMs),
    clean_session: true,
    keep_alive: KEEP_ALIVE_SECONDS,
    ping_timeout: Math.min(options.timeoutMs, KEEP_ALIVE_SECONDS * 500),
    // The SDK cannot be told not to reconnect, so it is closed long before it would.
    reconnect_min_sec: 3600,
    will: will && new mqtt.MqttWill(will.topic, mqtt.QoS.AtLeastOnce, will.payload),
  });
  connection.on("message", (topic, payload) => options.onMessage(topic, text.decode(payload)));
  connection.on("interrupt", (error) => options.onLost(error.error_name ?? error.message));
  // Events are held back until something listens for this one.
  connection.on("connect", () => undefined);
  try {
    await connection.connect();
  } catch (error) {
    // A connection that never opened keeps its native handles, and has no public way to release them.
    (connection as unknown as { close: () => void }).close();
    throw error;
  }
  return {
    async subscribe(filter) {
      const { qos } = await connection.subscribe(filter, mqtt.QoS.AtMostOnce);
      if (Number(qos) === SUBSCRIPTION_REFUSED) throw new Error(`the subscription to ${filter} was refused`);
    },
    publish: (topic, payload) =>
      void connection.publish(topic, payload, mqtt.QoS.AtMostOnce).catch(() => undefined),
    close: () => connection.disconnect().catch(() => undefined),
  };
};
