import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { alarmNotice } from "./alarm-notice.js";
import { EventStore } from "./event-store.js";
import { aws, publish, table } from "./runtime.js";
import { telemetryTopic } from "../telemetry/names.js";

const TopicArn = process.env.ALARM_TOPIC;
const sns = aws.client(SNSClient);

export const events = new EventStore(table, Date.now, async (address, event) => {
  await publish(telemetryTopic(address.thing, address.device, "event"), event);
  const notice = TopicArn && alarmNotice(address, event);
  if (notice) await sns.send(new PublishCommand({ TopicArn, ...notice }));
});
