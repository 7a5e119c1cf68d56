import { SNSClient } from "@aws-sdk/client-sns";
import { telemetryTopic } from "../../protocol/names.js";
import { EventStore } from "../shared/event-store.js";
import { notifier } from "../shared/notifier.js";
import { aws, logAndCount, publish, table } from "./runtime.js";

const topicArn = process.env.ALARM_TOPIC;
const failed = (message: string, about: object): void => logAndCount("NoticeFailed", message, about);

export const events = new EventStore(
  table,
  Date.now,
  (address, event) => publish(telemetryTopic(address.thing, address.device, "event"), event),
  topicArn ? notifier({ table, sns: aws.client(SNSClient), topicArn, failed }) : undefined,
);
