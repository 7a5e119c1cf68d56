import { Stack } from "aws-cdk-lib";
import { ComparisonOperator, type Metric, TreatMissingData } from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import { Grant, type IGrantable, PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { type ITopic, Subscription, SubscriptionProtocol, Topic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import type { SunbridgeProps } from "../props.js";

/** Where device alarms and the stack's own alarms are sent, if anywhere. */
export class Alarms extends Construct {
  readonly topic?: ITopic;
  private readonly given?: ITopic;

  constructor(scope: Construct, id: string, { alarmTopic, alarmEmail }: SunbridgeProps) {
    super(scope, id);
    this.given = typeof alarmTopic === "string" ? Topic.fromTopicArn(this, "Given", alarmTopic) : alarmTopic;
    this.topic = this.given;
    if (alarmEmail === undefined) return;
    this.topic ??= this.newTopic();
    new Subscription(this, "Email", {
      topic: this.topic,
      protocol: SubscriptionProtocol.EMAIL,
      endpoint: alarmEmail,
    });
  }

  grantPublish(grantee: IGrantable): void {
    this.topic?.grantPublish(grantee);
    if (!this.given) return;
    // An ARN does not say whether its topic is encrypted, or with which key.
    Grant.addToPrincipal({
      grantee,
      actions: ["kms:GenerateDataKey*", "kms:Decrypt"],
      resourceArns: ["*"],
      conditions: {
        StringLike: { "kms:ViaService": "sns.*.amazonaws.com" },
        StringEquals: { "kms:EncryptionContext:aws:sns:topicArn": this.given.topicArn },
      },
    });
  }

  /** Raises an alarm while the metric is above zero. */
  onAny(scope: Construct, id: string, metric: Metric, alarmDescription: string): void {
    const alarm = metric.createAlarm(scope, id, {
      alarmDescription,
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (this.topic) alarm.addAlarmAction(new SnsAction(this.topic));
  }

  private newTopic(): Topic {
    const topic = new Topic(this, "Topic", { displayName: "Sunbridge", enforceSSL: true });
    // Enforcing TLS replaces the default topic policy, which is what lets CloudWatch publish.
    topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal("cloudwatch.amazonaws.com")],
        actions: ["sns:Publish"],
        resources: [topic.topicArn],
        conditions: { StringEquals: { "aws:SourceAccount": Stack.of(this).account } },
      }),
    );
    return topic;
  }
}
