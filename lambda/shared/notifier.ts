import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import { messageOf, SunbridgeError } from "../../common/error.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { TakeEvent } from "./event-store.js";
import { receiptKey } from "./receipt-key.js";
import type { Table } from "./table.js";

/** One alarm of one device makes this many notices in a UTC day, and then one an hour. */
const DAILY_NOTICES = 10;
const HOUR_MS = 3_600_000;

interface Dependencies {
  table: Table;
  sns: SNSClient;
  topicArn: string;
  failed: (message: string, about: DeviceAddress) => void;
  /** Long enough for the client's second try, and well within the function's timeout. */
  timeoutMs?: number;
}

function noticeOf(
  address: DeviceAddress,
  event: DeviceEvent,
  quietUntil?: number,
): { Subject: string; Message: string } {
  const limit =
    quietUntil &&
    `This alarm keeps changing, so this is its last notice until ${new Date(quietUntil).toISOString()}. ` +
      `It may be raised again meanwhile. To see every change, run: sunbridge events ${formatAddress(address)}`;
  const subject = `${event.name} ${event.change}${limit ? " (last notice this hour)" : ""}: ${formatAddress(address)}`;
  const time = new Date(event.timestamp).toISOString();
  return {
    // SNS refuses a subject of 100 characters, or one with a control character.
    Subject: `Sunbridge ${subject}`.replace(/[^ -~]/g, "?").slice(0, 99),
    Message: JSON.stringify({ ...address, time, ...event, limit }, null, 2),
  };
}

/** Sends alarms to SNS. It never throws, and never waits on SNS for longer than `timeoutMs`. */
export const notifier =
  ({ table, sns, topicArn, failed, timeoutMs = 10_000 }: Dependencies): TakeEvent =>
  async (address, event, receivedAt) => {
    if (event.severity !== "alarm") return;
    // By arrival, so that neither a long backlog nor a wrong clock gets round the limit.
    const hour = Math.floor(receivedAt / HOUR_MS);
    const key = receiptKey(address, [Math.floor(hour / 24), event.kind, event.point, event.name]);
    // A notice too many is better than an alarm unheard.
    const tally = await table.tally(key, DAILY_NOTICES, hour, receivedAt).catch(() => 0);
    if (tally === undefined) return;
    try {
      const notice = noticeOf(address, event, tally >= DAILY_NOTICES ? (hour + 1) * HOUR_MS : undefined);
      const abortSignal = AbortSignal.timeout(timeoutMs);
      await sns.send(new PublishCommand({ TopicArn: topicArn, ...notice }), { abortSignal });
    } catch (error) {
      const cause = messageOf(error instanceof SunbridgeError ? (error.cause ?? error) : error);
      const problem = `${event.name} ${event.change} is stored, but ${topicArn} did not take its notice (${cause})`;
      failed(`NOTICE_FAILED: ${problem}. Check the topic, its policy and its key's policy.`, address);
      if (tally > 0) await table.untally(key).catch(() => undefined);
    }
  };
