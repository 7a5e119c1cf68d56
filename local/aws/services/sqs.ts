import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { mapValues } from "../../../common/json.js";
import { AwsError, type Call, type Service } from "../http/call.js";
import { jsonService } from "../http/protocols.js";
import type { MessageAttributes, Queue, QueuedMessage, Queues } from "./queues.js";

const LONG_POLL_STEP_MS = 25;

/** The members of SQS's requests. A receipt handle here is the message's id. */
interface Input {
  QueueUrl: string;
  QueueName: string;
  MessageBody?: string;
  MessageAttributes?: MessageAttributes;
  MessageAttributeNames?: string[];
  DelaySeconds?: number;
  MaxNumberOfMessages?: number;
  WaitTimeSeconds?: number;
  VisibilityTimeout?: number;
  ReceiptHandle: string;
  Entries?: { Id: string; ReceiptHandle: string; VisibilityTimeout?: number }[];
}

const md5 = (text: string): string => createHash("md5").update(text).digest("hex");

function received(message: QueuedMessage, wanted: string[] = []): object {
  const attributes = Object.entries(message.attributes ?? {}).filter(([name]) =>
    wanted.some((one) => ["All", ".*", name].includes(one)),
  );
  return {
    MessageId: message.id,
    ReceiptHandle: message.id,
    Body: message.body,
    MD5OfBody: md5(message.body),
    Attributes: {
      SentTimestamp: String(message.sentAt),
      ApproximateReceiveCount: String(message.receiveCount),
    },
    MessageAttributes: attributes.length > 0 ? Object.fromEntries(attributes) : undefined,
  };
}

async function receive(queue: Queue, input: Input): Promise<object> {
  const { MaxNumberOfMessages: count = 1, WaitTimeSeconds: wait = 0 } = input;
  if (count < 1 || count > 10 || wait > 20) {
    throw new AwsError(
      400,
      "InvalidParameterValue",
      "Ask for 1 to 10 messages, and wait at most 20 seconds.",
    );
  }
  const deadline = Date.now() + wait * 1000;
  while (queue.visible().length === 0 && Date.now() < deadline)
    await sleep(LONG_POLL_STEP_MS, 0, { ref: false });
  const messages = queue.receive(count, input.VisibilityTimeout);
  return messages.length > 0
    ? { Messages: messages.map((one) => received(one, input.MessageAttributeNames)) }
    : {};
}

function batch({ Entries = [] }: Input, apply: (handle: string, seconds?: number) => void): object {
  if (Entries.length === 0) throw new AwsError(400, "EmptyBatchRequest", "The batch has no entries.");
  if (Entries.length > 10)
    throw new AwsError(400, "TooManyEntriesInBatchRequest", "The batch has over 10 entries.");
  for (const { ReceiptHandle, VisibilityTimeout } of Entries) apply(ReceiptHandle, VisibilityTimeout);
  return { Successful: Entries.map(({ Id }) => ({ Id })), Failed: [] };
}

export function sqs(queues: Queues): Service {
  const operation =
    (action: string, run: (queue: Queue, input: Input) => object | undefined) =>
    (input: Input, call: Call): object => {
      const queue = queues.find(input.QueueUrl ?? input.QueueName);
      call.authorize(`sqs:${action}`, queue.arn);
      return run(queue, input) ?? {};
    };

  return jsonService({
    GetQueueUrl: operation("GetQueueUrl", ({ resource }) => ({ QueueUrl: resource.ref })),
    SendMessage: operation("SendMessage", (queue, { MessageBody = "", MessageAttributes, DelaySeconds }) => ({
      MessageId: queue.send(MessageBody, MessageAttributes, DelaySeconds).id,
      MD5OfMessageBody: md5(MessageBody),
    })),
    ReceiveMessage: operation("ReceiveMessage", receive),
    DeleteMessage: operation("DeleteMessage", (queue, input) => void queue.delete(input.ReceiptHandle)),
    DeleteMessageBatch: operation("DeleteMessage", (queue, input) => batch(input, (id) => queue.delete(id))),
    ChangeMessageVisibility: operation(
      "ChangeMessageVisibility",
      (queue, { ReceiptHandle, VisibilityTimeout = 0 }) => void queue.hide(ReceiptHandle, VisibilityTimeout),
    ),
    ChangeMessageVisibilityBatch: operation("ChangeMessageVisibility", (queue, input) =>
      batch(input, (id, seconds = 0) => queue.hide(id, seconds)),
    ),
    PurgeQueue: operation("PurgeQueue", (queue) => void queue.all().forEach(({ id }) => queue.delete(id))),
    GetQueueAttributes: operation("GetQueueAttributes", (queue) => {
      const visible = queue.visible().length;
      const attributes = {
        ...queue.settings,
        QueueArn: queue.arn,
        ApproximateNumberOfMessages: visible,
        ApproximateNumberOfMessagesNotVisible: queue.all().length - visible,
      };
      return { Attributes: mapValues(attributes, String) };
    }),
  });
}
