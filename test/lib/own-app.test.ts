import { createRequire } from "node:module";
import { App, Stack } from "aws-cdk-lib";
import { Table } from "aws-cdk-lib/aws-dynamodb";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { propsFromContext } from "../../lib/context.js";
import { Sunbridge } from "../../lib/index.js";
import { builtTemplate } from "../support/stand-in.js";

beforeAll(() => void vi.stubEnv("CDK_VALIDATION", "false"));
afterAll(() => void vi.unstubAllEnvs());

function ownApp(context, fill = (stack) => new Sunbridge(stack, "Sunbridge", propsFromContext(stack.node))) {
  const app = new App({ context: { ...context, "aws:cdk:disable-asset-staging": true } });
  fill(new Stack(app, "Sunbridge"));
  return app.synth().getStackByName("Sunbridge").template.Resources;
}

const ofType = (resources, type) => Object.values(resources).filter(({ Type }) => Type === `AWS::${type}`);

const statementsOf = (resources, role) =>
  Object.entries(resources).find(([id]) => id.startsWith(`${role}DefaultPolicy`))[1].Properties.PolicyDocument
    .Statement;

describe("someone's own app", () => {
  it("makes the clone's very resources under the same names, from the CommonJS build", () => {
    const require = createRequire(import.meta.url);
    expect(require.resolve("sunbridge/cdk")).toMatch(/\.cjs$/);
    const built = require("sunbridge/cdk");
    expect(ownApp({}, (stack) => new built.Sunbridge(stack, "Sunbridge"))).toEqual(builtTemplate().Resources);
  });

  it("can reach the functions, the API and the policy, and bring a table with its own key", () => {
    const resources = ownApp({}, (stack) => {
      const encryptionKey = Key.fromKeyArn(stack, "Key", "arn:aws:kms:us-east-1:111111111111:key/theirs");
      const table = Table.fromTableAttributes(stack, "Kept", { tableName: "kept", encryptionKey });
      const sunbridge = new Sunbridge(stack, "Sunbridge", { table });
      for (const [name, lambda] of Object.entries(sunbridge.functions)) lambda.addEnvironment("NAME", name);
      sunbridge.httpApi.node.defaultChild.description = "Theirs";
      sunbridge.devicePolicy.policyName = "theirs";
      sunbridge.jobsPolicy.policyName = "theirs-too";
      sunbridge.grantRead(new Role(stack, "App", { assumedBy: new ServicePrincipal("ec2.amazonaws.com") }));
    });

    expect(ofType(resources, "DynamoDB::Table")).toEqual([]);
    expect(
      ofType(resources, "Lambda::Function").map(({ Properties }) => Properties.Environment.Variables),
    ).toMatchObject(
      ["ingest", "backlog", "presence", "api", "ocf"].map((NAME) => ({
        NAME,
        POWERTOOLS_SERVICE_NAME: NAME === "ocf" ? "api" : NAME,
        TABLE: "kept",
      })),
    );
    expect(ofType(resources, "ApiGatewayV2::Api")).toMatchObject([{ Properties: { Description: "Theirs" } }]);
    expect(ofType(resources, "IoT::Policy")).toMatchObject(
      ["theirs", "theirs-too"].map((PolicyName) => ({ Properties: { PolicyName } })),
    );
    for (const role of ["App", "SunbridgeBacklogHandlerRole"])
      expect(statementsOf(resources, role).map(({ Action }) => Action)).toContain("kms:Decrypt");
    const listing = { Effect: "Allow", Action: "iot:ListNamedShadowsForThing", Resource: "*" };
    expect(statementsOf(resources, "App")).toContainEqual(listing);
  });
});

describe("context", () => {
  it("says what outlives the stack, and names the policy", () => {
    const resources = ownApp({
      removalPolicy: "destroy",
      inverterArchive: "true",
      retainDevicePolicy: "true",
      devicePolicyName: "sunbridge-device-2",
    });
    expect(
      ["DynamoDB::Table", "S3::Bucket", "IoT::Policy"].flatMap((type) => ofType(resources, type)),
    ).toMatchObject([
      { DeletionPolicy: "Delete" },
      {
        DeletionPolicy: "RetainExceptOnCreate",
        Properties: { LifecycleConfiguration: { Rules: [{ ExpirationInDays: 30 }] } },
      },
      { DeletionPolicy: "Delete" },
      { DeletionPolicy: "Retain", Properties: { PolicyName: "sunbridge-device-2" } },
      { DeletionPolicy: "Retain", Properties: { PolicyName: "sunbridge-device-2-jobs" } },
    ]);
  });

  it("adopts a table by its name, and tells the client", () => {
    const resources = ownApp({ table: "restored" });
    expect(ofType(resources, "DynamoDB::Table")).toEqual([]);
    const [{ Properties }] = ofType(resources, "SSM::Parameter");
    expect(Properties.Value["Fn::Join"][1][0]).toContain('"table":"restored"');
  });

  it.each([
    ["table", ""],
    ["table", "arn:aws:dynamodb:us-east-1:111111111111:table/restored"],
    ["removalPolicy", "snapshot"],
    ["retainDevicePolicy", "1"],
    ["devicePolicyName", "two words"],
  ])("refuses %s=%s by name", (key, value) => {
    expect(() => ownApp({ [key]: value })).toThrow(new RegExp(`^STACK_OPTION: ${key} `));
  });
});
