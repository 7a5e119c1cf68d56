import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../support/processes.js";
import { testStandIn } from "../../support/stand-in.js";

export const arnOf = (id) => ({ "Fn::GetAtt": [id, "Arn"] });
export const iotArn = (resource) => ({
  "Fn::Sub": `arn:\${AWS::Partition}:iot:\${AWS::Region}:\${AWS::AccountId}:${resource}`,
});
export const allow = (Action, Resource, Condition) => ({ Effect: "Allow", Action, Resource, Condition });
export const resource = (type, Properties = {}) => ({ Type: `AWS::${type}`, Properties });
export const role = (...Statement) =>
  resource("IAM::Role", { Policies: [{ PolicyDocument: { Statement } }] });

export const rule = (RuleName, Sql, action, ErrorAction) =>
  resource("IoT::TopicRule", {
    RuleName,
    TopicRulePayload: { Sql, AwsIotSqlVersion: "2016-03-23", Actions: [action], ErrorAction },
  });

export const lambda = (bundle, properties) => ({
  ...resource("Lambda::Function", { FunctionName: bundle, Role: arnOf("Role"), Timeout: 30, ...properties }),
  Metadata: { "sunbridge:bundle": bundle },
});

const THING = "${!iot:Connection.Thing.ThingName}";
const ownTopics = (kind) =>
  [`$aws/things/${THING}/shadow/*`, `own/${THING}/*`].map((topic) => iotArn(`${kind}/${topic}`));

/** A thing may use its own shadows, `own/<thing>/…` and the rule `ingest`. It may subscribe to `open/…` but not receive. */
const DevicePolicy = resource("IoT::Policy", {
  PolicyDocument: {
    Statement: [
      allow("iot:Connect", iotArn(`client/${THING}`), {
        Bool: { "iot:Connection.Thing.IsAttached": "true" },
      }),
      allow(
        ["iot:Publish", "iot:Receive"],
        [...ownTopics("topic"), iotArn(`topic/$aws/rules/ingest/${THING}/*`)],
      ),
      allow("iot:Subscribe", [...ownTopics("topicfilter"), iotArn("topicfilter/open/*")]),
    ],
  },
});

export const templateOf = (resources = {}) => ({ Resources: { DevicePolicy, ...resources } });

/** A stand-in with the device policy and these resources. `handlers` holds each bundle's source. */
export function standInWith(resources, { handlers = {}, ...options } = {}) {
  const bundles = scratchFolder();
  for (const [name, source] of Object.entries(handlers)) {
    mkdirSync(join(bundles, name));
    writeFileSync(join(bundles, name, "index.mjs"), source);
  }
  return testStandIn({ template: templateOf(resources), bundles, ...options });
}

export const table = (TableName, extra) =>
  resource("DynamoDB::Table", {
    TableName,
    KeySchema: [{ AttributeName: "pk", KeyType: "HASH" }],
    AttributeDefinitions: [{ AttributeName: "pk", AttributeType: "S" }],
    ...extra,
  });

/** The name of the exception that a call fails with. */
export const failureOf = (call) =>
  call.then(
    () => "no failure",
    (error) => error.name,
  );
