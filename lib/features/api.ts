import { RemovalPolicy } from "aws-cdk-lib";
import { AccessLogFormat } from "aws-cdk-lib/aws-apigateway";
import { HttpApi, HttpStage, LogGroupLogDestination } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import { postedInverterTopic } from "../../protocol/names.js";
import { acknowledge } from "../shared/acknowledge.js";
import { grantControl, grantParameter, grantShadowReads, HEALTH_ROWS } from "../shared/grants.js";
import { Handler, type Shared } from "../shared/handler.js";

/** No header and no query, so no token. */
const ACCESS_LOG = {
  requestId: "$context.requestId",
  time: "$context.requestTime",
  ip: "$context.identity.sourceIp",
  method: "$context.httpMethod",
  path: "$context.path",
  status: "$context.status",
  latencyMs: "$context.responseLatency",
  error: "$context.integrationErrorMessage",
};

/** The HTTP API and the dashboard: one Lambda behind a throttled API Gateway. */
export class Api extends Construct {
  readonly handler: Handler;
  /** With no trailing slash. */
  readonly url: string;

  constructor(scope: Construct, id: string, shared: Shared, ingest: Handler, requestsPerSecond: number) {
    super(scope, id);
    // Lambda's share of a processor grows with its memory, and a day of history is megabytes of JSON.
    this.handler = new Handler(this, "api", shared, "Serves the HTTP API and the dashboard", 1024);
    this.grant();
    // A choice of vehicle changes the charger's latest reading, which only the ingest Lambda may write.
    this.handler.function.addEnvironment("INGEST_FUNCTION", ingest.function.functionName);
    this.handler.allow(["lambda:InvokeFunction"], [ingest.function.functionArn]);

    const api = new HttpApi(this, "Gateway", {
      apiName: "sunbridge",
      createDefaultStage: false,
      defaultIntegration: new HttpLambdaIntegration("Lambda", this.handler.function),
    });
    acknowledge(
      api,
      "APIG4",
      "The Lambda checks each token itself, with no cache, so revoking acts at once.",
    );
    const logs = new LogGroup(this, "AccessLogs", {
      retention: shared.logRetentionDays,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const stage = new HttpStage(this, "Stage", {
      httpApi: api,
      autoDeploy: true,
      throttle: { rateLimit: requestsPerSecond, burstLimit: 2 * requestsPerSecond },
      accessLogSettings: {
        destination: new LogGroupLogDestination(logs),
        format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG)),
      },
    });
    shared.alarms.onAny(
      this,
      "ErrorAlarm",
      stage.metricServerError(),
      "The Sunbridge API answered with a server error. The api Lambda's log has the cause",
    );
    this.url = api.apiEndpoint;
  }

  /** It can read who owns what, but change no wallet, site, token or reading. */
  private grant(): void {
    const { handler } = this;
    handler.allowRows(["Query"], ["reading", "event", "summary", "wallet", "setting", ...HEALTH_ROWS]);
    handler.allowRows(["GetItem"], ["token", "wallets", "wallet", "thing", "summary"]);
    handler.allowRows(["GetItem", "PutItem"], ["setting", "vehicles"]);
    handler.allowRows(["BatchGetItem"], ["thing"]);
    // It copies from the shadows what a thing has not reported since an upgrade.
    handler.allowRows(["Query", "GetItem", "PutItem"], ["fleet"]);
    grantShadowReads(this, handler.function);
    grantControl(this, handler.function, ["*"]);
    handler.allowPublish(postedInverterTopic("*"));
    grantParameter(this, handler.function);
  }
}
