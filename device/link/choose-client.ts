import { messageOf } from "../../shadow-sunspec/error.js";
import type { Log } from "../log.js";
import type { Dial } from "./connection.js";

export type MqttClientName = "auto" | "aws-sdk" | "mqtt.js";

/** The AWS device SDK where its native part loads, which excludes 32-bit ARM, and MQTT.js elsewhere. */
export async function chooseClient(wanted: MqttClientName, log: Log): Promise<Dial> {
  if (wanted !== "mqtt.js") {
    // Its notice about Node versions would be the one line in the log that is not JSON.
    process.env.AWS_IOT_DEVICE_SDK_JS_V2_SUPPRESS_NODE_DEPRECATION_WARNING ??= "1";
    try {
      return (await import("./aws-sdk.js")).dial;
    } catch (error) {
      if (wanted === "aws-sdk") throw error;
      const cause = messageOf(error).split("\n")[0];
      log.info(
        { cause },
        `the AWS device SDK cannot load on ${process.platform}-${process.arch}, so MQTT.js is used`,
      );
    }
  }
  return (await import("./mqtt-js.js")).dial;
}
