import { randomUUID } from "node:crypto";
import { arn, REGION } from "../account.js";
import { appendToLog } from "../folder/files.js";
import type { Folder } from "../folder/folder.js";
import { AwsError, type Call, type Service } from "../http/call.js";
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

/** SNS uses a topic's key with the publisher's rights. AWS's own key admits the whole account. */
function authorizeKey(stack: Stack, call: Call, topicArn: string, keyId: string): void {
  if (keyId.endsWith("alias/aws/sns")) return;
  const aliases = stack.ofType<{ AliasName: string; TargetKeyId: string }>("AWS::KMS::Alias");
  const alias = aliases.find(({ properties }) => keyId.endsWith(properties.AliasName));
  const key = alias?.properties.TargetKeyId ?? keyId;
  const context = {
    "kms:ViaService": `sns.${REGION}.amazonaws.com`,
    "kms:EncryptionContext:aws:sns:topicArn": topicArn,
  };
  try {
    for (const action of ["kms:GenerateDataKey", "kms:Decrypt"])
      call.authorize(action, key.startsWith("arn:") ? key : arn("kms", `key/${key}`), context);
  } catch (error) {
    throw error instanceof AwsError ? new AwsError(400, "KMSAccessDenied", error.message) : error;
  }
}

/** SNS Publish. Nothing is sent anywhere: each message becomes a line of `sns.jsonl`. */
export function sns(stack: Stack, folder: Folder): Service {
  return queryService({
    Publish(form, call) {
      const TopicArn = form.get("TopicArn") ?? "";
      const Subject = form.get("Subject") ?? undefined;
      const Message = form.get("Message") ?? "";
      call.authorize("sns:Publish", TopicArn);
      const topics = stack.ofType<{ KmsMasterKeyId?: string }>("AWS::SNS::Topic");
      const topic = topics.find((one) => one.arn === TopicArn);
      if (!topic) throw new AwsError(404, "NotFound", "Topic does not exist");
      const { KmsMasterKeyId } = topic.properties;
      if (KmsMasterKeyId) authorizeKey(stack, call, TopicArn, KmsMasterKeyId);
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
