import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import {
  ChangeMessageVisibilityCommand,
  DeleteMessageCommand,
  type Message,
  ReceiveMessageCommand,
  SQSClient,
} from "@aws-sdk/client-sqs";
import { inParallel } from "../../common/in-parallel.js";
import { member, parseJson } from "../../common/json.js";
import type { Aws } from "../aws/aws.js";
import { findStack } from "../aws/stack.js";
import { type Invocation, invocationFor } from "./record.js";

/** How long a message that was taken stays hidden if this process dies. */
const HIDDEN_SECONDS = 300;

export interface Replayed {
  replayed: number;
  /** Last wills and receipts, which are dropped. */
  obsolete: number;
  /** Why each message that stays in the queue failed. */
  failures: string[];
}

/** Undefined on success. */
async function failureOf(
  lambda: LambdaClient,
  { functionName, event }: Invocation,
): Promise<string | undefined> {
  const result = await lambda.send(
    new InvokeCommand({ FunctionName: functionName, Payload: JSON.stringify(event) }),
  );
  if (!result.FunctionError) return undefined;
  const message = member(parseJson(new TextDecoder().decode(result.Payload)), "errorMessage");
  return `${functionName}: ${typeof message === "string" ? message : result.FunctionError}`;
}

/** Runs each message of the failure queue through its Lambda, and deletes it only once that has succeeded. */
export async function replay(aws: Aws): Promise<Replayed> {
  const stack = await findStack(aws);
  const QueueUrl = stack.failureQueue;
  const sqs = aws.client(SQSClient, { useQueueUrlAsEndpoint: false });
  const lambda = aws.client(LambdaClient, {
    requestHandler: { connectionTimeout: 3000, requestTimeout: 45_000, throwOnRequestTimeout: true },
  });
  const result: Replayed = { replayed: 0, obsolete: 0, failures: [] };
  const held = new Map<string | undefined, string | undefined>();

  async function run({ MessageId, ReceiptHandle, Body = "", Attributes }: Message): Promise<void> {
    const invocation = invocationFor(Body, Number(Attributes?.SentTimestamp), stack);
    let failure: string | undefined;
    if (invocation === undefined) failure = "not a failure record of this stack";
    else if (invocation !== "obsolete") failure = await failureOf(lambda, invocation);
    if (failure !== undefined) return void result.failures.push(failure);
    await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
    held.delete(MessageId);
    result[invocation === "obsolete" ? "obsolete" : "replayed"]++;
  }

  try {
    for (;;) {
      const { Messages = [] } = await sqs.send(
        new ReceiveMessageCommand({
          QueueUrl,
          MaxNumberOfMessages: 10,
          VisibilityTimeout: HIDDEN_SECONDS,
          // Without a wait, SQS asks only some of its servers, and can answer "empty" wrongly.
          WaitTimeSeconds: 1,
          MessageSystemAttributeNames: ["SentTimestamp"],
        }),
      );
      if (Messages.length === 0) return result;
      const untried = Messages.filter(({ MessageId }) => !held.has(MessageId));
      for (const { MessageId, ReceiptHandle } of Messages) held.set(MessageId, ReceiptHandle);
      await inParallel(untried, 5, run);
    }
  } finally {
    // Hidden messages would silence the queue's alarm, and escape a second run. They return by themselves anyway.
    await inParallel([...held.values()], 10, (ReceiptHandle) =>
      sqs.send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout: 0 })),
    ).catch(() => undefined);
  }
}
