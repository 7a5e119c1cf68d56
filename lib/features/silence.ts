import { Stack } from "aws-cdk-lib";
import { PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { CfnSchedule } from "aws-cdk-lib/aws-scheduler";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { SILENCE_CHECK_MINUTES } from "../../protocol/fleet/silence.js";
import { acknowledge } from "../shared/acknowledge.js";
import { iotArn } from "../shared/arns.js";
import { Handler, type Shared } from "../shared/handler.js";

/** Tells the alarm topic of agents and devices that stay silent, and of their return. */
export class Silence extends Construct {
  constructor(scope: Construct, id: string, shared: Shared, topic: ITopic, graceMinutes: number) {
    super(scope, id);
    // It holds the whole fleet's rows at once.
    const handler = new Handler(this, "silence", shared, "Notifies of silent agents and devices", 1024);
    handler.function.addEnvironment("SILENCE_MINUTES", String(graceMinutes));
    handler.function.addEnvironment("ALARM_TOPIC", topic.topicArn);
    shared.alarms.grantPublish(handler.function);
    handler.allowRows(["Query"], ["fleet", "silence"]);
    handler.allowRows(["GetItem", "PutItem"], ["silence"]);
    handler.allow(["iot:DescribeEndpoint"], ["*"]);
    handler.allow(["iot:GetThingShadow"], [iotArn(this, "thing", "*")]);
    acknowledge(
      handler,
      "IAM5",
      "The wildcard stands for any thing, and iot:DescribeEndpoint takes no resource.",
    );
    // The next check makes up for one that failed, so there is nothing to keep for a replay.
    shared.alarms.onAny(
      this,
      "FailedAlarm",
      handler.function.metricErrors(),
      "Sunbridge could not check for silent devices, or could not send the notice. The silence Lambda's log has the cause",
    );

    const conditions = { StringEquals: { "aws:SourceAccount": Stack.of(this).account } };
    const role = new Role(this, "ScheduleRole", {
      assumedBy: new ServicePrincipal("scheduler.amazonaws.com", { conditions }),
    });
    const arn = handler.function.functionArn;
    role.addToPolicy(new PolicyStatement({ actions: ["lambda:InvokeFunction"], resources: [arn] }));
    const schedule = new CfnSchedule(this, "Schedule", {
      description: "Sunbridge looks for silent agents and devices",
      scheduleExpression: `rate(${SILENCE_CHECK_MINUTES} minutes)`,
      flexibleTimeWindow: { mode: "OFF" },
      target: {
        arn,
        roleArn: role.roleArn,
        input: JSON.stringify({ scheduledAt: "<aws.scheduler.scheduled-time>" }),
        retryPolicy: { maximumEventAgeInSeconds: SILENCE_CHECK_MINUTES * 60, maximumRetryAttempts: 3 },
      },
    });
    schedule.node.addDependency(role);
  }
}
