import { Stack } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { Grant, type IGrantable } from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import { STACK_PARAMETER, sunspecShadow } from "../telemetry/names.js";
import { iotArn } from "./arns.js";

function allow(grantee: IGrantable, actions: string[], ...resourceArns: string[]): void {
  Grant.addToPrincipal({ grantee, actions, resourceArns });
}

export function grantRead(scope: Construct, grantee: IGrantable, table: ITable): void {
  const parameter = Stack.of(scope).formatArn({ service: "ssm", resource: `parameter${STACK_PARAMETER}` });
  allow(grantee, ["ssm:GetParameter"], parameter);
  // These two take no resource.
  allow(grantee, ["iot:DescribeEndpoint", "iot:ListThings"], "*");
  allow(grantee, ["iot:GetThingShadow", "iot:ListNamedShadowsForThing"], iotArn(scope, "thing", "*"));
  // No thing's name has a dot, so an app can never take an agent's connection.
  allow(grantee, ["iot:Connect"], iotArn(scope, "client", "sunbridge.watch.*"));
  allow(grantee, ["iot:Subscribe"], iotArn(scope, "topicfilter", "dt/sunbridge/*"));
  allow(grantee, ["iot:Receive"], iotArn(scope, "topic", "dt/sunbridge/*"));
  Grant.addToPrincipal({
    grantee,
    actions: ["dynamodb:Query"],
    resourceArns: [table.tableArn],
    conditions: { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": ["reading#*", "event#*"] } },
  });
}

export function grantControl(scope: Construct, grantee: IGrantable, things: string[]): void {
  const heads = things.map((thing) => iotArn(scope, "thing", `${thing}/${sunspecShadow("*")}`));
  allow(grantee, ["iot:UpdateThingShadow"], ...heads);
}
