import { messageOf } from "../../../common/error.js";
import { parseJson } from "../../../common/json.js";
import type { Log } from "../account.js";
import type { MessageAttributes, Queues } from "../services/queues.js";
import { unsupported } from "../template/unsupported.js";
import type { LambdaFunction } from "./function.js";
import type { FunctionError } from "./runtime.js";

interface Failure {
  payload: string;
  requestId: string;
  attempts: number;
  error: FunctionError;
}

export function checkDestinations({ invokeConfig, resource }: LambdaFunction): void {
  const { OnSuccess, OnFailure } = invokeConfig.DestinationConfig ?? {};
  if (OnSuccess) throw unsupported(`an OnSuccess destination (${resource.id})`);
  for (const target of [OnFailure?.Destination, resource.properties.DeadLetterConfig?.TargetArn]) {
    if (target && !target.startsWith("arn:aws:sqs:")) throw unsupported(`the failure destination ${target}`);
  }
}

/** Sends an event that has used up its retries to the function's failure destination and dead-letter queue. */
export function sendFailure(
  { role, bundle, resource, invokeConfig }: LambdaFunction,
  { payload, requestId, attempts, error }: Failure,
  { queues, log }: { queues: Queues; log: Log },
): void {
  function send(queueArn: string | undefined, body: string, attributes?: MessageAttributes): void {
    if (queueArn === undefined) return;
    try {
      role.require("sqs:SendMessage", queueArn);
      queues.find(queueArn).send(body, attributes);
    } catch (cause) {
      log(`Lost a failed event of Lambda ${bundle}: ${messageOf(cause)}`);
    }
  }

  const record = {
    version: "1.0",
    timestamp: new Date().toISOString(),
    requestContext: {
      requestId,
      functionArn: `${resource.arn}:$LATEST`,
      condition: "RetriesExhausted",
      approximateInvokeCount: attempts,
    },
    requestPayload: parseJson(payload),
    responseContext: { statusCode: 200, executedVersion: "$LATEST", functionError: "Unhandled" },
    responsePayload: error,
  };
  send(invokeConfig.DestinationConfig?.OnFailure?.Destination, JSON.stringify(record));
  send(resource.properties.DeadLetterConfig?.TargetArn, payload, {
    RequestID: { DataType: "String", StringValue: requestId },
    ErrorCode: { DataType: "Number", StringValue: "200" },
    ErrorMessage: { DataType: "String", StringValue: error.errorMessage.slice(0, 1024) },
  });
}
