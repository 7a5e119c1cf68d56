import { randomUUID } from "node:crypto";
import { appendToLog } from "../folder/files.js";
import type { Folder } from "../folder/folder.js";
import { AwsError, type Service } from "../http/call.js";
import { queryService } from "../http/protocols.js";
import type { Stack } from "../template/stack.js";

const MAX_MESSAGE_BYTES = 256 * 1024;
/** Under 100 characters, with no line break or other control character. */
const SUBJECT = /^\P{Cc}{1,99}$/u;

function attributesOf(form: URLSearchParams): Record<string, string | null> {
  const names = [...form].filter(([key]) => /^MessageAttributes\.entry\.\d+\.Name$/.test(key));
  return Object.fromEntries(
    names.map(([key, name]) => [name, form.get(key.replace(/Name$/, "Value.StringValue"))]),
  );
}

/** SNS Publish. Nothing is sent anywhere: each message becomes a line of `sns.jsonl`. */
export function sns(stack: Stack, folder: Folder): Service {
  return queryService({
    Publish(form, call) {
      const TopicArn = form.get("TopicArn") ?? "";
      const Subject = form.get("Subject") ?? undefined;
      const Message = form.get("Message") ?? "";
      call.authorize("sns:Publish", TopicArn);
      if (!stack.ofType("AWS::SNS::Topic").some(({ arn }) => arn === TopicArn)) {
        throw new AwsError(404, "NotFound", "Topic does not exist");
      }
      if (Message === "" || Buffer.byteLength(Message) > MAX_MESSAGE_BYTES) {
        throw new AwsError(400, "InvalidParameter", "Invalid parameter: Message");
      }
      if (Subject !== undefined && !SUBJECT.test(Subject)) {
        throw new AwsError(400, "InvalidParameter", "Invalid parameter: Subject");
      }
      const MessageId = randomUUID();
      const record = { MessageId, TopicArn, Subject, Message, MessageAttributes: attributesOf(form) };
      appendToLog(folder.path("sns.jsonl"), `${JSON.stringify(record)}\n`);
      return { MessageId };
    },
  });
}
