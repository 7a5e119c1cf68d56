import { Construct } from "constructs";
import {
  CHARGER_SHADOW_PREFIX,
  shadowTopic,
  SUNSPEC_SHADOW_PREFIX,
  telemetryTopic,
} from "../../protocol/names.js";
import type { ClassicShadowOptions } from "../props.js";
import { Handler, type Shared } from "../shared/handler.js";
import { changed, Rule } from "../shared/rule.js";

// A device's name has no underscore, and a part's shadow ends in `_<n>`.
const HEAD = `^(${SUNSPEC_SHADOW_PREFIX}|${CHARGER_SHADOW_PREFIX})[a-z0-9-]+$`;

/** Turns each new reading in a head into telemetry and a row of history. */
export class Ingest extends Construct {
  readonly handler: Handler;

  constructor(scope: Construct, id: string, shared: Shared, classic?: ClassicShadowOptions) {
    super(scope, id);
    this.handler = new Handler(this, "ingest", shared, "Turns shadow updates into telemetry and history");
    this.handler.keepFailures();
    this.handler.allowReadings();
    this.handler.allowPublish(telemetryTopic("*", "*", "der"), telemetryTopic("*", "*", "inverter"));

    // `/delta` carries only unmet desired values. `/documents` carries the merged state.
    new Rule(this, "HeadRule", {
      name: "sunbridge_head",
      description: "A head has a new reading, or its device was lost or is back",
      sql: `SELECT topic(3) AS thing, topic(6) AS shadow, timestamp() AS receivedAt,
              current.state.reported AS reported, previous.state.reported.ts AS previousTs,
              previous.state.reported.link.reachable AS wasReachable
            FROM '${shadowTopic("+", "+")}/update/documents'
            WHERE regexp_matches(topic(6), '${HEAD}') AND ${changed("reported.ts", "reported.link.reachable")}`,
      to: this.handler,
      failures: shared.failures,
    });

    if (!classic) return;
    this.handler.function.addEnvironment("CLASSIC_SHADOWS", JSON.stringify(classic));
    new Rule(this, "ClassicRule", {
      name: "sunbridge_classic",
      description: "Other firmware changed a classic shadow",
      sql: `SELECT topic(3) AS thing, timestamp() AS receivedAt, current.state.reported AS reported
            FROM '$aws/things/+/shadow/update/documents'
            WHERE ${changed("reported")}`,
      to: this.handler,
      failures: shared.failures,
    });
  }
}
