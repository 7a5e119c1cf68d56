import { readFileSync } from "node:fs";
import { join } from "node:path";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { SQS } from "@aws-sdk/client-sqs";
import { expect, test } from "vitest";
import { connectThing } from "../../support/stand-in.js";
import { allow, arnOf, iotArn, lambda, resource, role, rule, standInWith } from "./fixture.js";

const RoleArn = arnOf("Role");
const republish = (Topic) => ({ Republish: { RoleArn, Topic } });
const toQueue = { Sqs: { RoleArn, QueueUrl: { Ref: "Queue" } } };
const base = {
  Queue: resource("SQS::Queue", { QueueName: "errors" }),
  Role: role(
    allow("iot:Publish", [iotArn("topic/out/*"), iotArn("topic/$aws/things/*")]),
    allow("sqs:SendMessage", arnOf("Queue")),
    allow("logs:PutLogEvents", "*"),
  ),
};

async function publish(aws, topic, payload = '{"W":5}') {
  await new IoTDataPlane(aws.config).publish({ topic, payload });
  await aws.idle();
}

async function queued(aws) {
  const sqs = new SQS(aws.config);
  const { QueueUrl } = await sqs.getQueueUrl({ QueueName: "errors" });
  const { Messages = [] } = await sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10 });
  return Messages.map(({ Body }) => JSON.parse(Body));
}

test("a rule acts on what it selects, and a broken or disabled one produces nothing", async () => {
  const aws = await standInWith({
    ...base,
    Good: rule("good", "SELECT W, topic(2) AS thing FROM 'in/+' WHERE W > 0", republish("out/${topic(2)}")),
    WrongTopic: rule("wrong_topic", "SELECT * FROM 'in/+/more'", republish("out/wrong")),
    WrongField: rule("wrong_field", "SELECT * FROM 'in/+' WHERE w > 0", republish("out/wrong")),
  });
  await publish(aws, "in/garage");
  aws.faults.disableRule = (name) => name === "good";
  await publish(aws, "in/shed");
  expect(aws.published(/^out\//)).toEqual([{ W: 5, thing: "garage" }]);
});

test("Basic Ingest reaches only its rule, which sees the rest of the topic", async () => {
  const aws = await standInWith({
    ...base,
    Ingest: rule("ingest", "SELECT topic() AS topic, clientid() AS id", toQueue),
    Other: rule("other", "SELECT * FROM 'garage/#'", toQueue),
  });
  const client = await connectThing(await aws.provision("garage"));
  await client.publishAsync("$aws/rules/ingest/garage/battery", "{}", { qos: 1 });
  await publish(aws, "elsewhere");
  expect(await queued(aws)).toEqual([{ topic: "garage/battery", id: "garage" }]);
});

test("a last will reaches a shadow through a rule, but not directly", async () => {
  const Will = rule(
    "will",
    "SELECT * FROM 'own/+/will'",
    republish("$$aws/things/${topic(2)}/shadow/update"),
  );
  const aws = await standInWith({ ...base, Will });
  const garage = await aws.provision("garage");
  for (const topic of ["$aws/things/garage/shadow/update", "own/garage/will"]) {
    await connectThing(garage, {
      will: { topic, payload: JSON.stringify({ state: { reported: { topic } } }) },
    });
    aws.faults.cut("garage");
    await expect.poll(() => aws.connected()).toEqual([]);
  }
  await aws.idle();
  expect(aws.published(/update\/accepted$/)).toMatchObject([
    { state: { reported: { topic: "own/garage/will" } } },
  ]);
});

test("an action without its permission fails into the error action", async () => {
  const toLogs = { CloudwatchLogs: { RoleArn, LogGroupName: "errors" } };
  const aws = await standInWith(
    {
      ...base,
      Fn: lambda("fn"),
      Permission: resource("Lambda::Permission", {
        Action: "lambda:InvokeFunction",
        FunctionName: arnOf("Fn"),
        Principal: "iot.amazonaws.com",
        SourceArn: arnOf("Permitted"),
      }),
      Permitted: rule("permitted", "SELECT * FROM 'in'", { Lambda: { FunctionArn: arnOf("Fn") } }, toQueue),
      Invoke: rule("invoke", "SELECT * FROM 'in'", { Lambda: { FunctionArn: arnOf("Fn") } }, toQueue),
      Republish: rule("republish", "SELECT * FROM 'in'", republish("forbidden"), toLogs),
    },
    { handlers: { fn: "export const handler = () => {};" } },
  );
  await publish(aws, "in");
  expect(aws.invocations).toHaveLength(1);
  expect(await queued(aws)).toMatchObject([
    {
      ruleName: "invoke",
      topic: "in",
      base64OriginalPayload: btoa('{"W":5}'),
      failures: [{ failedAction: "LambdaAction" }],
    },
  ]);
  expect(aws.published("forbidden")).toEqual([]);
  expect(readFileSync(join(aws.dir, "logs/errors.log"), "utf8")).toContain(
    "not authorized to perform: iot:Publish",
  );
});
