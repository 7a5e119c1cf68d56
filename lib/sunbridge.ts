import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import type { IGrantable } from "aws-cdk-lib/aws-iam";
import type { CfnPolicy } from "aws-cdk-lib/aws-iot";
import type { Function } from "aws-cdk-lib/aws-lambda";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import { StringParameter } from "aws-cdk-lib/aws-ssm";
import { Stack } from "aws-cdk-lib";
import { Construct } from "constructs";
import { STACK_PARAMETER } from "../protocol/names.js";
import { Alarms } from "./features/alarms.js";
import { Api } from "./features/api.js";
import { Backlog } from "./features/backlog.js";
import { DevicePolicy } from "./features/device-policy.js";
import { Failures } from "./features/failures.js";
import { History } from "./features/history.js";
import { Ingest } from "./features/ingest.js";
import { InverterArchive } from "./features/inverter-archive.js";
import { Jobs } from "./features/jobs.js";
import { Ocf } from "./features/ocf.js";
import { Presence } from "./features/presence.js";
import { Receipts } from "./features/receipts.js";
import { Silence } from "./features/silence.js";
import { checkProps, type SunbridgeProps } from "./props.js";
import { grantControl, grantRead } from "./shared/grants.js";
import type { Shared } from "./shared/handler.js";

/** The cloud side of Sunbridge. Shadow topics belong to the whole account, so deploy one per account and region. */
export class Sunbridge extends Construct {
  /** Readings, events, health records, wallets, sites and tokens. By default it outlives the stack. */
  readonly table: ITable;
  /** What a rule or a Lambda could not process. `sunbridge replay` empties it. */
  readonly failureQueue: IQueue;
  readonly alarmTopic?: ITopic;
  /** Of the HTTP API and the dashboard, with no trailing slash. */
  readonly apiUrl: string;
  /** With the `inverterArchive` option. By default it outlives the stack. */
  readonly inverterBucket?: IBucket;
  readonly functions: Readonly<Record<"ingest" | "backlog" | "presence" | "api" | "ocf", Function>>;
  readonly httpApi: HttpApi;
  /** The two IoT policies of every thing's certificate. */
  readonly devicePolicy: CfnPolicy;
  readonly jobsPolicy: CfnPolicy;
  /** Archives on their way to controllers, and reports from them. It outlives the stack, and empties itself. */
  readonly jobsBucket: IBucket;

  constructor(scope: Construct, id: string, props: SunbridgeProps = {}) {
    super(scope, id);
    checkProps(props);
    const classic = props.classicShadows && { device: "classic", ...props.classicShadows };

    const alarms = new Alarms(this, "Alarms", props);
    const history = new History(this, "History", props);
    const failures = new Failures(this, "Failures", alarms);
    const shared: Shared = { alarms, history, failures, logRetentionDays: props.logRetentionDays ?? 30 };
    const policy = new DevicePolicy(this, "DevicePolicy", props);
    const jobs = new Jobs(this, "Jobs", props);
    const ingest = new Ingest(this, "Ingest", shared, classic);
    const backlog = new Backlog(this, "Backlog", shared, props.backlogBatchesPerSecond ?? 50);
    const presence = new Presence(this, "Presence", shared);
    const features = [ingest, backlog, presence];
    new Receipts(this, "Receipts", shared);
    if (alarms.topic && props.silenceMinutes !== false)
      new Silence(this, "Silence", shared, alarms.topic, props.silenceMinutes ?? 15);
    const api = new Api(this, "Api", shared, ingest.handler, props.apiRequestsPerSecond ?? 100);
    if (props.inverterArchive) {
      const senders = [ingest.handler, backlog.handler, api.handler];
      const archive = new InverterArchive(this, "InverterArchive", shared, senders, props.removalPolicy);
      this.inverterBucket = archive.bucket;
    }

    this.httpApi = api.node.findChild("Gateway") as HttpApi;
    const ocf = new Ocf(this, "Ocf", shared, this.httpApi);
    this.functions = {
      ingest: ingest.handler.function,
      backlog: backlog.handler.function,
      presence: presence.handler.function,
      api: api.handler.function,
      ocf: ocf.handler.function,
    };
    this.devicePolicy = policy.resource;
    this.jobsPolicy = jobs.policy;
    this.jobsBucket = jobs.bucket;
    this.apiUrl = api.url;
    this.table = history.table;
    this.failureQueue = failures.queue;
    this.alarmTopic = alarms.topic;

    // client/aws/stack.ts reads this. Adding a key keeps the format; changing one raises it.
    new StringParameter(this, "Parameter", {
      parameterName: STACK_PARAMETER,
      description: "Where the Sunbridge client and command line find this stack's resources",
      stringValue: Stack.of(this).toJsonString({
        format: 1,
        table: history.table.tableName,
        devicePolicy: policy.resource.ref,
        failureQueue: failures.queue.queueUrl,
        functions: Object.fromEntries(
          features.map(({ handler }) => [handler.bundle, handler.function.functionName]),
        ),
        apiUrl: api.url,
        classic,
        fleetRows: true,
        jobs: { bucket: jobs.bucket.bucketName, role: jobs.role.roleArn, policy: jobs.policy.ref },
      }),
    });
  }

  /** Lets a cloud app list devices, read their shadows, history, events and health records, and watch their telemetry. */
  grantRead(grantee: IGrantable): void {
    grantRead(this, grantee, this.table);
  }

  /** As `grantRead`, and lets the app send commands to these things. Default: every thing. */
  grantControl(grantee: IGrantable, things: string[] = ["*"]): void {
    this.grantRead(grantee);
    grantControl(this, grantee, things);
  }
}
