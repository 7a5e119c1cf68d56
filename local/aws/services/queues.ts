import { randomUUID } from "node:crypto";
import type { Folder } from "../folder/folder.js";
import { Journal } from "../folder/journal.js";
import { AwsError } from "../http/call.js";
import type { Resource, Stack } from "../template/stack.js";
import { unsupported } from "../template/unsupported.js";

export type MessageAttributes = Record<string, { DataType: string; StringValue?: string }>;

export interface QueuedMessage {
  id: string;
  body: string;
  attributes?: MessageAttributes;
  sentAt: number;
  visibleAt: number;
  receiveCount: number;
}

interface QueueProperties {
  VisibilityTimeout?: number;
  MessageRetentionPeriod?: number;
  MaximumMessageSize?: number;
  FifoQueue?: boolean;
}

/** A standard SQS queue. */
export class Queue {
  readonly arn: string;
  readonly settings: Required<Omit<QueueProperties, "FifoQueue">>;
  private readonly messages: Journal<QueuedMessage>;

  constructor(
    readonly resource: Resource<QueueProperties>,
    folder: Folder,
  ) {
    const {
      VisibilityTimeout = 30,
      MessageRetentionPeriod = 345_600,
      MaximumMessageSize = 1_048_576,
    } = resource.properties;
    if (resource.properties.FifoQueue) throw unsupported(`FIFO queues (${resource.id})`);
    this.arn = resource.arn;
    this.settings = { VisibilityTimeout, MessageRetentionPeriod, MaximumMessageSize };
    this.messages = new Journal(folder.path(`queue-${resource.id}.jsonl`));
  }

  send(body: string, attributes?: MessageAttributes, delaySeconds = 0): QueuedMessage {
    const { MaximumMessageSize } = this.settings;
    if (body === "" || Buffer.byteLength(body) > MaximumMessageSize) {
      throw new AwsError(
        400,
        "InvalidParameterValue",
        `A message must have 1 to ${MaximumMessageSize} bytes.`,
      );
    }
    const sentAt = Date.now();
    const message = {
      id: randomUUID(),
      body,
      attributes,
      sentAt,
      visibleAt: sentAt + delaySeconds * 1000,
      receiveCount: 0,
    };
    this.messages.set(message.id, message);
    return message;
  }

  /** Every message within the retention period, visible or not. */
  all(): QueuedMessage[] {
    const oldest = Date.now() - this.settings.MessageRetentionPeriod * 1000;
    for (const { id, sentAt } of this.messages.values()) if (sentAt < oldest) this.messages.delete(id);
    return this.messages.values();
  }

  visible(): QueuedMessage[] {
    return this.all().filter(({ visibleAt }) => visibleAt <= Date.now());
  }

  receive(count: number, hideSeconds = this.settings.VisibilityTimeout): QueuedMessage[] {
    const received = this.visible().slice(0, count);
    for (const message of received) {
      message.receiveCount += 1;
      this.hide(message.id, hideSeconds);
    }
    return received;
  }

  hide(id: string, seconds: number): void {
    const message = this.messages.get(id);
    if (!message) throw new AwsError(400, "ReceiptHandleIsInvalid", "The message is no longer in the queue.");
    this.messages.set(id, { ...message, visibleAt: Date.now() + seconds * 1000 });
  }

  delete(id: string): void {
    this.messages.delete(id);
  }
}

export class Queues {
  private readonly queues: Queue[];

  constructor(stack: Stack, folder: Folder) {
    this.queues = stack
      .ofType<QueueProperties>("AWS::SQS::Queue")
      .map((resource) => new Queue(resource, folder));
  }

  /** A queue, by its name, URL or ARN. */
  find(key: string): Queue {
    const queue = this.queues.find(({ resource: { name, ref, arn } }) => [name, ref, arn].includes(key));
    if (!queue) throw new AwsError(400, "QueueDoesNotExist", "The specified queue does not exist.");
    return queue;
  }
}
