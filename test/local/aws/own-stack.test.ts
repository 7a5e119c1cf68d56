import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { SQS } from "@aws-sdk/client-sqs";
import { expect, test } from "vitest";
import { connectThing, testStandIn } from "../../support/stand-in.js";

const head = () =>
  JSON.stringify({
    state: {
      reported: {
        format: 1,
        ts: Date.now(),
        models: {
          0: { id: 1, fixed: { Mn: "Acme" } },
          1: { id: 802, fixed: { SoC: 489, V: 495, A: 72, W: 358 } },
        },
        sf: { 1: { SoC_SF: -1, V_SF: -1, A_SF: -1, W_SF: 0 } },
      },
    },
  });

async function report(edit) {
  const aws = await testStandIn({ edit });
  await new IoTDataPlane(aws.config).updateThingShadow({
    thingName: "garage",
    shadowName: "sunspec_battery",
    payload: head(),
  });
  await aws.idle();
  return aws;
}

const propertiesOf = (template, type) =>
  Object.values(template.Resources).flatMap(({ Type, Properties }) => (Type === type ? [Properties] : []));

test("each of several things' readings becomes telemetry", async () => {
  const aws = await testStandIn();
  const things = Array.from({ length: 8 }, (_, at) => `thing-${at}`);
  await Promise.all(
    things.map(async (thing) => {
      const client = await connectThing(await aws.provision(thing));
      await client.publishAsync(`$aws/things/${thing}/shadow/name/sunspec_battery/update`, head(), {
        qos: 1,
      });
    }),
  );
  await aws.idle();
  expect(aws.logged).toEqual([]);
  for (const thing of things) {
    expect(aws.published(`dt/sunbridge/${thing}/battery/der`)).toMatchObject([{ battery: { V: 49.5 } }]);
  }
});

test("the Lambda fails without its DynamoDB statement, and the event lands in the failure queue", async () => {
  const aws = await report((template) => {
    for (const { PolicyDocument } of propertiesOf(template, "AWS::IAM::Policy")) {
      PolicyDocument.Statement = PolicyDocument.Statement.filter(
        ({ Action }) => !String(Action).includes("dynamodb:"),
      );
    }
  });
  const { DestinationConfig } = aws.resources.find(
    ({ type }) => type === "AWS::Lambda::EventInvokeConfig",
  ).properties;
  const QueueUrl = aws.resources.find(({ arn }) => arn === DestinationConfig.OnFailure.Destination).ref;
  const { Messages } = await new SQS(aws.config).receiveMessage({ QueueUrl });
  expect(JSON.parse(Messages[0].Body)).toMatchObject({
    requestPayload: { thing: "garage" },
    responsePayload: { errorMessage: expect.stringContaining("not authorized to perform: dynamodb:") },
  });
});

test("a rule that listens on the delta topic produces nothing", async () => {
  const aws = await report((template) => {
    for (const { TopicRulePayload } of propertiesOf(template, "AWS::IoT::TopicRule")) {
      TopicRulePayload.Sql = TopicRulePayload.Sql.replace("/update/documents", "/update/delta");
    }
  });
  expect(aws.published(/update\/documents$/)).toHaveLength(1);
  expect(aws.invocations).toEqual([]);
});
