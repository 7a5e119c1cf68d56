import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { Firehose } from "@aws-sdk/client-firehose";
import { IoT } from "@aws-sdk/client-iot";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { SNS } from "@aws-sdk/client-sns";
import { SQS } from "@aws-sdk/client-sqs";
import { SSM } from "@aws-sdk/client-ssm";
import { expect, test } from "vitest";
import { signingRequest } from "../../support/stand-in.js";
import { allow, arnOf, failureOf, iotArn, resource, role, standInWith, table } from "./fixture.js";

test("only the stand-in's own credentials and region are accepted", async () => {
  const aws = await standInWith({
    Parameter: resource("SSM::Parameter", { Name: "/a", Type: "String", Value: "b" }),
  });
  const get = (change, Name = "/a") => new SSM({ ...aws.config, ...change }).getParameter({ Name });
  const { credentials } = aws.config;
  expect((await get()).Parameter.Value).toBe("b");
  expect(await failureOf(get({}, "/other"))).toBe("ParameterNotFound");
  expect(await failureOf(get({ credentials: { accessKeyId: "a", secretAccessKey: "b" } }))).toBe(
    "UnrecognizedClientException",
  );
  expect(await failureOf(get({ credentials: { ...credentials, secretAccessKey: "b" } }))).toBe(
    "InvalidSignatureException",
  );
  expect(await failureOf(get({ region: "eu-north-1" }))).toBe("InvalidSignatureException");
  expect(await failureOf(new SSM(aws.config).deleteParameter({ Name: "/a" }))).toBe(
    "UnknownOperationException",
  );
});

test("a role's rights end at its actions, resources and leading keys", async () => {
  const mine = { "ForAllValues:StringEquals": { "dynamodb:LeadingKeys": "mine" } };
  const aws = await standInWith({
    Table: table("items"),
    Reader: role(
      allow("iot:GetThingShadow", iotArn("thing/garage/*")),
      allow("dynamodb:*", arnOf("Table"), mine),
    ),
  });
  const data = new IoTDataPlane(aws.configFor("Reader"));
  const shadow = { thingName: "garage", shadowName: "a" };
  expect(await failureOf(data.getThingShadow(shadow))).toBe("ResourceNotFoundException");
  expect(await failureOf(data.getThingShadow({ thingName: "garage" }))).toBe("ForbiddenException");
  expect(await failureOf(data.deleteThingShadow(shadow))).toBe("ForbiddenException");

  const db = new DynamoDB(aws.configFor("Reader"));
  const query = (S) =>
    db.query({
      TableName: "items",
      KeyConditionExpression: "#k = :k",
      ExpressionAttributeNames: { "#k": "pk" },
      ExpressionAttributeValues: { ":k": { S } },
    });
  const write = (...keys) =>
    db.batchWriteItem({
      RequestItems: { items: keys.map((S) => ({ PutRequest: { Item: { pk: { S } } } })) },
    });
  await write("mine");
  expect((await query("mine")).Count).toBe(1);
  expect(await failureOf(query("theirs"))).toBe("AccessDeniedException");
  expect(await failureOf(write("mine", "theirs"))).toBe("AccessDeniedException");
});

test("a thing and its certificate are taken apart in the order that AWS demands", async () => {
  const aws = await standInWith();
  const iot = new IoT(aws.config);
  const thingName = "site:garage";
  const { certificateId, certificateArn: principal } = await aws.provision(thingName);
  expect((await iot.listThingPrincipals({ thingName })).principals).toEqual([principal]);
  expect((await iot.listPrincipalThings({ principal })).things).toEqual([thingName]);
  expect((await iot.describeCertificate({ certificateId })).certificateDescription.status).toBe("ACTIVE");
  expect(await failureOf(iot.deleteThing({ thingName }))).toBe("InvalidRequestException");
  expect(await failureOf(iot.deleteCertificate({ certificateId }))).toBe("CertificateStateException");
  await iot.updateCertificate({ certificateId, newStatus: "INACTIVE" });
  await iot.detachThingPrincipal({ thingName, principal });
  expect(await failureOf(iot.deleteCertificate({ certificateId }))).toBe("DeleteConflictException");
  const [{ policyName }] = (await iot.listAttachedPolicies({ target: principal })).policies;
  await iot.detachPolicy({ policyName, target: principal });
  await iot.deleteCertificate({ certificateId });
  await iot.deleteThing({ thingName });
  expect(await failureOf(iot.describeThing({ thingName }))).toBe("ResourceNotFoundException");
});

test("things are checked when made, and listed by attribute in pages", async () => {
  const iot = new IoT((await standInWith()).config);
  const create = (thingName, attributes) => iot.createThing({ thingName, attributePayload: { attributes } });
  for (const name of ["a", "a", "b"]) await create(name, { kind: "x" });
  await create("c", {});
  expect(await failureOf(create("a", { kind: "y" }))).toBe("ResourceAlreadyExistsException");
  expect(await failureOf(create("d", { kind: "a space" }))).toBe("InvalidRequestException");
  const filter = { attributeName: "kind", attributeValue: "x", maxResults: 1 };
  const first = await iot.listThings(filter);
  const second = await iot.listThings({ ...filter, nextToken: first.nextToken });
  expect([first.things[0].thingName, second.things[0].thingName, second.nextToken]).toEqual([
    "a",
    "b",
    undefined,
  ]);
});

test("a signing request needs a strong key", async () => {
  const iot = new IoT((await standInWith()).config);
  const rsa = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256", publicExponent: new Uint8Array([1, 0, 1]) };
  const sign = (csr) => failureOf(iot.createCertificateFromCsr({ certificateSigningRequest: csr }));
  expect(await sign((await signingRequest({ ...rsa, modulusLength: 2048 })).csr)).toBe("no failure");
  expect(await sign((await signingRequest({ ...rsa, modulusLength: 1024 })).csr)).toBe(
    "InvalidRequestException",
  );
  expect(await sign("not a request")).toBe("InvalidRequestException");
});

test("SQS hides a received message until it is released or deleted", async () => {
  const aws = await standInWith({
    Queue: resource("SQS::Queue", { QueueName: "q", VisibilityTimeout: 600 }),
  });
  const sqs = new SQS(aws.config);
  const { QueueUrl } = await sqs.getQueueUrl({ QueueName: "q" });
  const waiting = sqs.receiveMessage({ QueueUrl, WaitTimeSeconds: 20 });
  await sqs.sendMessage({ QueueUrl, MessageBody: "é" });
  const [{ Body, ReceiptHandle }] = (await waiting).Messages;
  expect([Body, (await sqs.receiveMessage({ QueueUrl })).Messages]).toEqual(["é", undefined]);
  await sqs.changeMessageVisibility({ QueueUrl, ReceiptHandle, VisibilityTimeout: 0 });
  expect((await sqs.receiveMessage({ QueueUrl })).Messages[0].Attributes.ApproximateReceiveCount).toBe("2");
  await sqs.deleteMessage({ QueueUrl, ReceiptHandle });
  const { Attributes } = await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ["All"] });
  expect(Attributes).toMatchObject({
    ApproximateNumberOfMessages: "0",
    ApproximateNumberOfMessagesNotVisible: "0",
  });
});

test("SNS messages are recorded", async () => {
  const aws = await standInWith({ Topic: resource("SNS::Topic"), Nobody: role() });
  const message = {
    TopicArn: aws.resources.find(({ id }) => id === "Topic").arn,
    Subject: "Alarm",
    Message: "a & b",
  };
  await new SNS(aws.config).publish(message);
  expect(await failureOf(new SNS(aws.configFor("Nobody")).publish(message))).toBe("AccessDeniedException");
  expect(await failureOf(new SNS(aws.config).publish({ ...message, Subject: "a\nb" }))).toBe(
    "InvalidParameterException",
  );
  expect(JSON.parse(readFileSync(join(aws.dir, "sns.jsonl"), "utf8"))).toMatchObject(message);
});

test("Firehose partitions records by their own fields", async () => {
  const query = {
    ParameterName: "MetadataExtractionQuery",
    ParameterValue: '{id: .a.id, day: .t | strftime("%Y-%m-%d")}',
  };
  const aws = await standInWith({
    Bucket: resource("S3::Bucket", { BucketName: "lake" }),
    Role: role(allow("s3:PutObject", "arn:aws:s3:::lake/*")),
    Stream: resource("KinesisFirehose::DeliveryStream", {
      DeliveryStreamName: "out",
      ExtendedS3DestinationConfiguration: {
        BucketARN: arnOf("Bucket"),
        RoleARN: arnOf("Role"),
        Prefix: "day=!{partitionKeyFromQuery:day}/!{partitionKeyFromQuery:id}/",
        ErrorOutputPrefix: "errors/",
        ProcessingConfiguration: {
          Processors: [
            { Type: "MetadataExtraction", Parameters: [query] },
            { Type: "AppendDelimiterToRecord" },
          ],
        },
      },
    }),
  });
  const records = ['{"a":{"id":7},"t":86400}', '{"a":{"id":".."},"t":0}', '{"t":0}'];
  const Records = records.map((text) => ({ Data: Buffer.from(text) }));
  await new Firehose(aws.config).putRecordBatch({ DeliveryStreamName: "out", Records });
  const stored = ["day=1970-01-02/7", "day=1970-01-01/%2E%2E", "errors"].map((prefix) =>
    readFileSync(join(aws.dir, "s3/lake", prefix, "out"), "utf8"),
  );
  expect(stored).toEqual(records.map((text) => `${text}\n`));
});
