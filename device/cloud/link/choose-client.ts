import { messageOf, UsageError } from "../../../common/error.js";
import type { Log } from "../../host/log.js";
import type { Dial } from "./connection.js";

export type MqttClientName = "auto" | "aws-sdk" | "mqtt.js";

/**
 * For an agent whose key is thrown away. On Windows and macOS the SDK would leave that key in the user's key store,
 * and macOS may ask for a password first.
 */
export const throwawayClient = (): MqttClientName => (process.platform === "linux" ? "auto" : "mqtt.js");

/** The AWS device SDK where its native part loads, which excludes 32-bit ARM, and MQTT.js elsewhere. */
export async function chooseClient(wanted: MqttClientName, log: Log): Promise<Dial> {
  if (wanted !== "mqtt.js") {
    // Its notice about Node versions would be the one line in the log that is not JSON.
    process.env.AWS_IOT_DEVICE_SDK_JS_V2_SUPPRESS_NODE_DEPRECATION_WARNING ??= "1";
    try {
      return (await import("./aws-sdk.js")).dial;
    } catch (error) {
      const problem = `the AWS device SDK cannot load on this ${process.platform}-${process.arch} install`;
      if (wanted === "aws-sdk")
        throw new UsageError("MQTT_CLIENT_UNAVAILABLE", problem, "Set `mqttClient` to auto", {
          cause: error,
        });
      log.info({ cause: messageOf(error).replace(/\s+/g, " ") }, `${problem}, so MQTT.js is used`);
    }
  }
  return (await import("./mqtt-js.js")).dial;
}
