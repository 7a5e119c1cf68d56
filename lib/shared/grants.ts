import { Stack } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { Grant, type IGrantable } from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import { STACK_PARAMETER, sunspecShadow } from "../../protocol/names.js";
import { iotArn } from "./arns.js";

function allow(grantee: IGrantable, actions: string[], ...resourceArns: string[]): void {
  Grant.addToPrincipal({ grantee, actions, resourceArns });
}

/** The kinds of row that hold what users have set: a charger's vehicle, a battery's threshold. */
export const CHOICE_ROWS = ["thing", "vehicles", "setting"];

/** The kinds of row that hold batteries' health records (see client/health/rows.ts). */
export const HEALTH_ROWS = ["health", "cells", "serial"];

/** Only the table's rows of these kinds: those whose `pk` starts with `<kind>#`. */
export function grantRows(grantee: IGrantable, table: ITable, actions: string[], kinds: string[]): void {
  Grant.addToPrincipal({
    grantee,
    actions: actions.map((action) => `dynamodb:${action}`),
    resourceArns: [table.tableArn],
    conditions: { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": kinds.map((kind) => `${kind}#*`) } },
  });
  table.encryptionKey?.grantDecrypt(grantee);
}

export function grantParameter(scope: Construct, grantee: IGrantable): void {
  const arn = Stack.of(scope).formatArn({ service: "ssm", resource: `parameter${STACK_PARAMETER}` });
  allow(grantee, ["ssm:GetParameter"], arn);
}

export function grantShadowReads(scope: Construct, grantee: IGrantable): void {
  allow(grantee, ["iot:GetThingShadow"], iotArn(scope, "thing", "*"));
  // AWS's guide and its authorization reference disagree on this one's resource. Only `*` satisfies both.
  allow(grantee, ["iot:ListNamedShadowsForThing"], "*");
}

export function grantRead(scope: Construct, grantee: IGrantable, table: ITable): void {
  grantParameter(scope, grantee);
  // These two take no resource.
  allow(grantee, ["iot:DescribeEndpoint", "iot:ListThings"], "*");
  grantShadowReads(scope, grantee);
  // No thing's name has a dot, so an app can never take an agent's connection.
  allow(grantee, ["iot:Connect"], iotArn(scope, "client", "sunbridge.watch.*"));
  allow(grantee, ["iot:Subscribe"], iotArn(scope, "topicfilter", "dt/sunbridge/*"));
  allow(grantee, ["iot:Receive"], iotArn(scope, "topic", "dt/sunbridge/*"));
  grantRows(grantee, table, ["Query"], ["reading", "event", "summary", "fleet", ...HEALTH_ROWS]);
  grantRows(grantee, table, ["GetItem"], ["summary", "fleet", ...CHOICE_ROWS]);
}

export function grantControl(scope: Construct, grantee: IGrantable, things: string[]): void {
  const heads = things.map((thing) => iotArn(scope, "thing", `${thing}/${sunspecShadow("*")}`));
  allow(grantee, ["iot:UpdateThingShadow"], ...heads);
}
