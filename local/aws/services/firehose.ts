import { randomUUID } from "node:crypto";
import { arn, type Log } from "../account.js";
import { appendTo } from "../folder/files.js";
import type { Folder } from "../folder/folder.js";
import { AwsError, type Call, type Service } from "../http/call.js";
import { jsonService } from "../http/protocols.js";
import type { Identities } from "../iam/identities.js";
import { objectPath } from "../s3/objects.js";
import type { Resource, Stack } from "../template/stack.js";
import { unsupported } from "../template/unsupported.js";
import { compileLayout, type Destination } from "./s3-layout.js";

const MAX_RECORDS = 500;
const MAX_RECORD_BYTES = 1000 * 1024;
const MAX_BATCH_BYTES = 4 * 1024 * 1024;

interface FirehoseOptions {
  stack: Stack;
  folder: Folder;
  identities: Identities;
  log: Log;
}

type Stream = Resource<{
  ExtendedS3DestinationConfiguration?: Destination;
  S3DestinationConfiguration?: Destination;
}>;
type EncodedRecord = { Data?: string };

function compileStream({ id, name, properties }: Stream, options: FirehoseOptions): (record: Buffer) => void {
  const destination = properties.ExtendedS3DestinationConfiguration ?? properties.S3DestinationConfiguration;
  if (!destination) throw unsupported(`a Firehose destination other than S3 (${id})`);
  const role = options.identities.role(destination.RoleARN);
  const place = compileLayout(destination);
  const bucket = destination.BucketARN.replace("arn:aws:s3:::", "");
  return (record) => {
    const { prefix, content } = place(record);
    const key = `${prefix}${name}`;
    if (!role.may("s3:PutObject", `${destination.BucketARN}/${key}`)) {
      return options.log(`Firehose ${name} lost a record: its role may not put ${key} in ${bucket}`);
    }
    appendTo(objectPath(options.folder, bucket, key), content);
  };
}

/** Firehose to S3. Records are appended at once to files under `s3/<bucket>/<prefix>`. */
export function firehose(options: FirehoseOptions): Service {
  const declared: Stream[] = options.stack.ofType("AWS::KinesisFirehose::DeliveryStream");
  const streams = new Map(declared.map((stream) => [stream.name, compileStream(stream, options)]));

  function put(call: Call, action: string, name: string, encoded: EncodedRecord[]): { RecordId: string }[] {
    call.authorize(action, arn("firehose", `deliverystream/${name}`));
    const deliver = streams.get(name);
    if (!deliver) throw new AwsError(400, "ResourceNotFoundException", `Firehose ${name} not found.`);
    const records = encoded.map(({ Data = "" }) => Buffer.from(Data, "base64"));
    const bytes = records.reduce((sum, { length }) => sum + length, 0);
    const tooLarge = bytes > MAX_BATCH_BYTES || records.some(({ length }) => length > MAX_RECORD_BYTES);
    if (records.length === 0 || records.length > MAX_RECORDS || tooLarge) {
      const message = `Send 1 to ${MAX_RECORDS} records of up to 1,000 KB each and 4 MB in all.`;
      throw new AwsError(400, "InvalidArgumentException", message);
    }
    records.forEach(deliver);
    return records.map(() => ({ RecordId: randomUUID() }));
  }

  return jsonService({
    PutRecord: (input: { DeliveryStreamName: string; Record?: EncodedRecord }, call) => ({
      ...put(call, "firehose:PutRecord", input.DeliveryStreamName, input.Record ? [input.Record] : [])[0],
    }),
    PutRecordBatch: (input: { DeliveryStreamName: string; Records?: EncodedRecord[] }, call) => ({
      FailedPutCount: 0,
      RequestResponses: put(call, "firehose:PutRecordBatch", input.DeliveryStreamName, input.Records ?? []),
    }),
  });
}
