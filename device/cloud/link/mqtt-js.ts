import { MqttClient } from "mqtt";
import { type Dial, KEEP_ALIVE_SECONDS } from "./connection.js";
import { openTls } from "./tls.js";

export const dial: Dial = async (options) => {
  const { clientId, timeoutMs, will, onMessage, onLost } = options;
  const socket = openTls(options);
  const client = new MqttClient(() => socket, {
    clientId,
    protocolVersion: 4,
    clean: true,
    keepalive: KEEP_ALIVE_SECONDS,
    connectTimeout: timeoutMs,
    reconnectPeriod: 0,
    queueQoSZero: false,
    // The cache is 65,536 buffers, to save microseconds.
    writeCache: false,
    will: will && { ...will, qos: 1 },
  });
  let failure = new Error("connection closed");
  socket.on("error", (error: Error) => (failure = error));
  client.on("error", (error) => {
    failure = error;
    socket.destroy();
  });
  client.on("message", (topic, payload) => onMessage(topic, payload.toString()));
  await new Promise((resolve, reject) =>
    client.once("connect", resolve).once("close", () => reject(failure)),
  );
  client.once("close", () => onLost(failure.message));
  return {
    subscribe: async (filter) => void (await client.subscribeAsync(filter, { qos: 0 })),
    unsubscribe: (filter) => void client.unsubscribe(filter, () => undefined),
    publish: (topic, payload) => void client.publish(topic, payload, { qos: 0 }, () => undefined),
    async close() {
      // A peer that has gone silent never closes its side.
      socket.once("finish", () => socket.destroy());
      await client.endAsync().catch(() => undefined);
    },
  };
};
