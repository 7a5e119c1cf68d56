import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { telemetryTopic } from "../../protocol/names.js";
import { alarmNotice } from "../shared/alarm-notice.js";
import { EventStore } from "../shared/event-store.js";
import { aws, publish, table } from "./runtime.js";

const TopicArn = process.env.ALARM_TOPIC;
const sns = aws.client(SNSClient);

export const events = new EventStore(table, Date.now, async (address, event) => {
  await publish(telemetryTopic(address.thing, address.device, "event"), event);
  const notice = TopicArn && alarmNotice(address, event);
  if (notice) await sns.send(new PublishCommand({ TopicArn, ...notice }));
});
