import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { AwsSolutionsChecks } from "cdk-nag";
import { describe, expect, it } from "vitest";
import { propsFromContext } from "../../lib/context.js";
import { Sunbridge, SunbridgeStack } from "../../lib/index.js";

const everyOption = {
  retentionDays: 7,
  inverterArchive: true,
  apiRequestsPerSecond: 10,
  alarmEmail: "operator@example.com",
  classicShadows: { scaleFactors: { 802: { SoC_SF: -1 } } },
};

const stackWith = (props) => new SunbridgeStack(new App(), "Sunbridge", props);
const [plain, full] = [stackWith({}), stackWith(everyOption)];
const [plainTemplate, fullTemplate] = [plain, full].map((stack) => Template.fromStack(stack));
const propertiesOf = (template, type) =>
  Object.values(template.findResources(type)).map((one) => one.Properties);

/** With the longest partition and region that have AWS IoT. */
function resolved(value) {
  const references = {
    "AWS::Partition": "aws-us-gov",
    "AWS::Region": "ap-southeast-2",
    "AWS::AccountId": "1".repeat(12),
  };
  return JSON.parse(JSON.stringify(value), (_, node) =>
    node?.Ref ? (references[node.Ref] ?? node.Ref) : node?.["Fn::Join"] ? node["Fn::Join"][1].join("") : node,
  );
}

describe("the stack", () => {
  it("passes cdk-nag with and without its options", () => {
    const findings = (stack) =>
      new AwsSolutionsChecks()
        .validateScope(stack.node.root)
        .violations.map(
          ({ ruleName, violatingResources }) => `${ruleName} ${violatingResources[0].constructPath}`,
        );
    expect([...findings(plain), ...findings(full)]).toEqual([]);

    const careless = stackWith({});
    new Bucket(careless, "Open");
    expect(findings(careless)).not.toEqual([]);
  });

  it("keeps the logical ids of what holds data or is attached to certificates", () => {
    const types = [
      "DynamoDB::Table",
      "SQS::Queue",
      "SNS::Topic",
      "IoT::Policy",
      "SSM::Parameter",
      "Logs::LogGroup",
      "S3::Bucket",
      "ApiGatewayV2::Api",
    ];
    const ids = types.flatMap((type) => Object.keys(fullTemplate.findResources(`AWS::${type}`)));
    expect(ids).toEqual(
      expect.arrayContaining([
        "SunbridgeHistoryTable3F53F0B3",
        "SunbridgeFailuresQueue9824F534",
        "SunbridgeAlarmsTopicB7690579",
        "SunbridgeDevicePolicy17C2720B",
        "SunbridgeJobsBucket767F9693",
        "SunbridgeJobsPolicy627FE4B6",
        "SunbridgeParameter02D54A2F",
        "SunbridgeIngestHandlerLogs415C6C26",
        "SunbridgeBacklogHandlerLogs02273772",
        "SunbridgePresenceHandlerLogs89F39315",
        "SunbridgeApiHandlerLogs6489A2BD",
        "SunbridgeApiGateway9226F29D",
        "SunbridgeApiAccessLogsB616010A",
        "SunbridgeInverterArchiveBucketAA839158",
        "SunbridgeInverterArchiveLogs947C02B2",
      ]),
    );
  });

  it("keeps the table when it is deleted, and lets logs expire", () => {
    const [table] = Object.values(plainTemplate.findResources("AWS::DynamoDB::Table"));
    expect(table).toMatchObject({ DeletionPolicy: "Retain", UpdateReplacePolicy: "Retain" });
    const periods = propertiesOf(plainTemplate, "AWS::Logs::LogGroup").map((logs) => logs.RetentionInDays);
    expect(new Set(periods)).toEqual(new Set([30]));
  });

  it("looks for silences only when there is a topic to tell, and they are wanted", () => {
    const unwanted = Template.fromStack(stackWith({ ...everyOption, silenceMinutes: false }));
    const schedules = (template) => propertiesOf(template, "AWS::Scheduler::Schedule").length;
    expect([fullTemplate, plainTemplate, unwanted].map(schedules)).toEqual([1, 0, 0]);
    expect(() => stackWith({ ...everyOption, silenceMinutes: 4 })).toThrow(/silenceMinutes.* from 5 to/);
  });

  it("throttles the API, and logs neither its headers nor its queries", () => {
    const [stage] = propertiesOf(fullTemplate, "AWS::ApiGatewayV2::Stage");
    expect(stage.DefaultRouteSettings).toEqual({ ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20 });
    expect(stage.AccessLogSettings.Format).not.toMatch(/header|query|authoriz/i);
  });

  it("sends every rule's errors and every rule Lambda's failures to the queue that raises an alarm", () => {
    const [queue] = Object.keys(fullTemplate.findResources("AWS::SQS::Queue"));
    const rules = propertiesOf(fullTemplate, "AWS::IoT::TopicRule").map((rule) => rule.TopicRulePayload);
    for (const rule of rules) expect(rule.ErrorAction.Sqs.QueueUrl).toEqual({ Ref: queue });

    const invoked = rules.flatMap(({ Actions }) => Actions[0].Lambda?.FunctionArn["Fn::GetAtt"][0] ?? []);
    const guarded = propertiesOf(fullTemplate, "AWS::Lambda::EventInvokeConfig")
      .filter((config) => config.DestinationConfig.OnFailure.Destination["Fn::GetAtt"][0] === queue)
      .map((config) => config.FunctionName.Ref);
    expect(new Set(guarded)).toEqual(new Set(invoked));

    const alarm = propertiesOf(fullTemplate, "AWS::CloudWatch::Alarm").find(
      ({ Namespace }) => Namespace === "AWS/SQS",
    );
    expect(alarm.AlarmActions).toEqual(
      Object.keys(fullTemplate.findResources("AWS::SNS::Topic")).map((Ref) => ({ Ref })),
    );
  });

  it.each([
    ["without options", plainTemplate],
    ["with classic shadows", fullTemplate],
  ])("has a device policy within 2,048 characters %s, all of it tied to the thing", (_, template) => {
    const policy = resolved(propertiesOf(template, "AWS::IoT::Policy")[0].PolicyDocument);
    expect(JSON.stringify(policy).length).toBeLessThanOrEqual(2048);
    for (const resource of policy.Statement.flatMap((statement) => statement.Resource)) {
      expect(resource).toMatch(/^[^*]*\/\$\{iot:Connection\.Thing\.ThingName\}(\/|$)/);
    }
  });
});

describe("the construct", () => {
  function actionsGranted(grant) {
    const stack = new Stack();
    const role = new Role(stack, "App", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
    grant(new Sunbridge(stack, "Bridge"), role);
    const policies = Template.fromStack(stack).findResources("AWS::IAM::Policy");
    const [, policy] = Object.entries(policies).find(([id]) => id.startsWith("App"));
    return resolved(policy.Properties.PolicyDocument.Statement);
  }

  it("grants a reader nothing that writes", () => {
    const actions = actionsGranted((bridge, role) => bridge.grantRead(role)).flatMap(({ Action }) => Action);
    expect(actions).toContain("iot:GetThingShadow");
    expect(
      actions.filter((action) => !/:(Get|List|Describe|Query|Connect|Subscribe|Receive)/.test(action)),
    ).toEqual([]);
  });

  it("grants control of the named things' heads only", () => {
    const statements = actionsGranted((bridge, role) => bridge.grantControl(role, ["garage"]));
    expect(statements.find(({ Action }) => Action === "iot:UpdateThingShadow").Resource).toMatch(
      /:thing\/garage\/sunspec_\*$/,
    );
  });
});

describe("options from context", () => {
  const fromContext = (context) => {
    const app = new App({ context });
    return new SunbridgeStack(app, "Sunbridge", propsFromContext(app.node));
  };

  it("takes the strings that -c gives", () => {
    const context = {
      ...everyOption,
      retentionDays: "7",
      inverterArchive: "true",
      apiRequestsPerSecond: "10",
      classicShadows: JSON.stringify(everyOption.classicShadows),
    };
    expect(Template.fromStack(fromContext(context)).toJSON()).toEqual(fullTemplate.toJSON());
  });

  it.each([
    ["retentionDays", "a week"],
    ["retentionDays", "0"],
    ["logRetentionDays", "31"],
    ["alarmEmail", "operator"],
    ["inverterArchive", "yes"],
    ["apiRequestsPerSecond", "0"],
    ["backlogBatchesPerSecond", "0"],
    ["alarmTopic", "alarms"],
    ["silenceMinutes", "soon"],
    ["silenceMinutes", "30"],
    ["classicShadows", "{802:"],
    ["classicShadows", "true"],
    ["classicShadows", '{"scaleFactors":{"802":{"SoC_SF":"-1"}}}'],
    ["classicShadows", '{"scaleFactors":{},"device":"A/B"}'],
  ])("refuses %s=%s by name", (key, value) => {
    expect(() => fromContext({ [key]: value })).toThrow(new RegExp(`^STACK_OPTION: ${key}`));
  });
});
