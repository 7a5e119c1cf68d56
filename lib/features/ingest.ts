import { Metric } from "aws-cdk-lib/aws-cloudwatch";
import { Construct } from "constructs";
import {
  AGENT_SHADOW,
  CHARGER_SHADOW_PREFIX,
  shadowTopic,
  SUNSPEC_SHADOW_PREFIX,
  telemetryTopic,
} from "../../protocol/names.js";
import type { ClassicShadowOptions } from "../props.js";
import { Handler, type Shared } from "../shared/handler.js";
import { Rule } from "../shared/rule.js";

// A device's name has no underscore, and a part's shadow ends in `_<n>`.
const HEAD = `^(${SUNSPEC_SHADOW_PREFIX}|${CHARGER_SHADOW_PREFIX})[a-z0-9-]+$`;

/** Turns each new reading in a head into telemetry and a row of history, and displaced commands into events. */
export class Ingest extends Construct {
  readonly handler: Handler;

  constructor(scope: Construct, id: string, shared: Shared, classic?: ClassicShadowOptions) {
    super(scope, id);
    this.handler = new Handler(this, "ingest", shared, "Turns shadow updates into telemetry and history");
    this.handler.keepFailures();
    this.handler.allowReadings();
    this.handler.allowSummaries();
    this.handler.allowPublish(telemetryTopic("*", "*", "der"), telemetryTopic("*", "*", "inverter"));
    this.handler.allowEvents();
    this.handler.allowRows(["PutItem", "DeleteItem"], ["fleet"]);
    this.addAlarms(shared);

    // `/delta` carries only unmet desired values. `/documents` carries the merged state.
    new Rule(this, "HeadRule", {
      name: "sunbridge_head",
      description: "A head was updated",
      sql: `SELECT topic(3) AS thing, topic(6) AS shadow, timestamp() AS receivedAt,
              current.state.reported AS reported, previous.state.reported.ts AS previousTs,
              previous.state.reported.link.reachable AS wasReachable, current.version AS version,
              current.state.desired AS desired, previous.state.desired AS previousDesired,
              current.metadata.desired AS dates, previous.metadata.desired AS previousDates,
              previous.state.reported.commands AS previousOutcomes, previous.state.reported AS previousReported
            FROM '${shadowTopic("+", "+")}/update/documents'
            WHERE regexp_matches(topic(6), '${HEAD}')`,
      to: this.handler,
      failures: shared.failures,
    });

    new Rule(this, "DeletedRule", {
      name: "sunbridge_deleted",
      description: "A head or an agent's own shadow was deleted",
      sql: `SELECT topic(3) AS thing, topic(6) AS shadow, topic(7) AS operation, timestamp() AS receivedAt, version
            FROM '${shadowTopic("+", "+")}/delete/accepted'
            WHERE regexp_matches(topic(6), '${HEAD}') OR topic(6) = '${AGENT_SHADOW}'`,
      to: this.handler,
      failures: shared.failures,
    });

    if (!classic) return;
    this.handler.function.addEnvironment("CLASSIC_SHADOWS", JSON.stringify(classic));
    new Rule(this, "ClassicRule", {
      name: "sunbridge_classic",
      description: "Other firmware updated a classic shadow",
      sql: `SELECT topic(3) AS thing, timestamp() AS receivedAt, current.state.reported AS reported,
              previous.state.reported AS previousReported, previous.metadata.reported AS previousWritten,
              current.version AS version
            FROM '$aws/things/+/shadow/update/documents'`,
      to: this.handler,
      failures: shared.failures,
    });
    new Rule(this, "ClassicDeletedRule", {
      name: "sunbridge_classic_deleted",
      description: "A classic shadow was deleted",
      sql: `SELECT topic(3) AS thing, topic(5) AS operation, timestamp() AS receivedAt, version
            FROM '$aws/things/+/shadow/delete/accepted'`,
      to: this.handler,
      failures: shared.failures,
    });
  }

  /** Lambda retries a throttled event for six hours and makes no failure record, so the queue's alarm stays quiet. */
  private addAlarms({ alarms }: Shared): void {
    alarms.onAny(
      this,
      "ThrottledAlarm",
      this.handler.function.metricThrottles(),
      "The Sunbridge ingest Lambda is throttled, which delays or drops live telemetry. Raise the account's Lambda concurrency",
    );
    alarms.onAny(
      this,
      "LateAlarm",
      new Metric({
        namespace: "Sunbridge",
        metricName: "Late",
        dimensionsMap: { service: this.handler.bundle },
        statistic: "Sum",
      }),
      "Sunbridge readings were stored too late to be published. The ingest Lambda's log names them as INGEST_LATE",
    );
  }
}
