import { Duration } from "aws-cdk-lib";
import { PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { CfnTopicRule } from "aws-cdk-lib/aws-iot";
import { Queue, QueueEncryption } from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { acknowledge } from "../shared/acknowledge.js";
import type { Alarms } from "./alarms.js";

/** One queue for what a rule could not deliver and what a Lambda could not process. */
export class Failures extends Construct {
  readonly queue: Queue;
  readonly ruleErrorAction: CfnTopicRule.ActionProperty;

  constructor(scope: Construct, id: string, alarms: Alarms) {
    super(scope, id);
    this.queue = new Queue(this, "Queue", {
      retentionPeriod: Duration.days(14),
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
    });
    acknowledge(this.queue, "SQS3", "This is the dead-letter queue of the rules and the Lambdas.");

    const role = new Role(this, "RuleRole", { assumedBy: new ServicePrincipal("iot.amazonaws.com") });
    role.addToPolicy(new PolicyStatement({ actions: ["sqs:SendMessage"], resources: [this.queue.queueArn] }));
    this.ruleErrorAction = { sqs: { queueUrl: this.queue.queueUrl, roleArn: role.roleArn } };

    alarms.onAny(
      this,
      "Alarm",
      this.queue.metricApproximateNumberOfMessagesVisible(),
      "A Sunbridge rule or Lambda failed. Find the cause in the Lambdas' logs, then run: sunbridge replay",
    );
  }
}
