import { Stack } from "aws-cdk-lib";
import { PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { CfnTopicRule } from "aws-cdk-lib/aws-iot";
import { CfnPermission } from "aws-cdk-lib/aws-lambda";
import { Construct } from "constructs";
import type { Failures } from "../features/failures.js";
import { acknowledge } from "./acknowledge.js";
import { iotArn } from "./arns.js";
import { Handler } from "./handler.js";

export interface RuleProps {
  name: string;
  description: string;
  /**
   * Only forms of which AWS shows examples, since a parse error fails the deploy. client/failures/record.ts repeats
   * each SELECT, to replay a message that the rule could not deliver.
   */
  sql: string;
  to: Handler | CfnTopicRule.ActionProperty;
  failures: Failures;
}

/** A topic rule whose errors go to the failure queue. */
export class Rule extends Construct {
  constructor(scope: Construct, id: string, { name, description, sql, to, failures }: RuleProps) {
    super(scope, id);
    const rule = new CfnTopicRule(this, "Resource", {
      ruleName: name,
      topicRulePayload: {
        description,
        sql: sql.replace(/\s+/g, " ").trim(),
        awsIotSqlVersion: "2016-03-23",
        ruleDisabled: false,
        actions: [to instanceof Handler ? { lambda: { functionArn: to.function.functionArn } } : to],
        errorAction: failures.ruleErrorAction,
      },
    });
    if (!(to instanceof Handler)) return;
    const permission = new CfnPermission(this, "Permission", {
      action: "lambda:InvokeFunction",
      functionName: to.function.functionArn,
      principal: "iot.amazonaws.com",
      sourceArn: iotArn(this, "rule", name),
      sourceAccount: Stack.of(this).account,
    });
    rule.node.addDependency(permission);
  }
}

/** An action that publishes to one thing's topic. The thing is this level, from 1, of the topic that came in. */
export function republishTo(
  scope: Construct,
  topicOf: (thing: string) => string,
  thingLevel: number,
  qos: 0 | 1,
): CfnTopicRule.ActionProperty {
  const role = new Role(scope, "RepublishRole", { assumedBy: new ServicePrincipal("iot.amazonaws.com") });
  role.addToPolicy(
    new PolicyStatement({ actions: ["iot:Publish"], resources: [iotArn(scope, "topic", topicOf("*"))] }),
  );
  acknowledge(role, "IAM5", "The wildcard stands for any thing.");
  const topic = topicOf(`\${topic(${thingLevel})}`);
  // A republish action names a reserved topic with `$$`.
  return { republish: { topic: topic.startsWith("$") ? `$${topic}` : topic, qos, roleArn: role.roleArn } };
}
