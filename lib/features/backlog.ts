import { Construct } from "constructs";
import { ackTopic, BACKLOG_RULE } from "../../protocol/names.js";
import { HEALTH_ROWS } from "../shared/grants.js";
import { Handler, type Shared } from "../shared/handler.js";
import { Rule } from "../shared/rule.js";

/** Stores what agents have spooled, and acknowledges it. */
export class Backlog extends Construct {
  readonly handler: Handler;

  constructor(scope: Construct, id: string, shared: Shared, batchesPerSecond: number) {
    super(scope, id);
    this.handler = new Handler(this, "backlog", shared, "Stores spooled readings, events and health records");
    this.handler.function.addEnvironment("BATCHES_PER_SECOND", String(batchesPerSecond));
    this.handler.keepFailures();
    this.handler.allowReadings();
    this.handler.allowSummaries();
    this.handler.allowEvents();
    this.handler.allowRows(["PutItem"], HEALTH_ROWS);
    this.handler.allowRows(["GetItem", "PutItem"], ["fleet"]);
    this.handler.allowPublish(ackTopic("*"));

    // With no FROM, only Basic Ingest reaches the rule. Naming each key keeps a payload from claiming a thing.
    new Rule(this, "Rule", {
      name: BACKLOG_RULE,
      description: "An agent sent a batch from its spool",
      sql: `SELECT topic(1) AS thing, topic(2) AS device, timestamp() AS receivedAt,
              format, id, kind, readings, packed, events, stretches, canDefer`,
      to: this.handler,
      failures: shared.failures,
    });

    shared.alarms.onAny(
      this,
      "SkippedAlarm",
      this.handler.metric("Skipped"),
      "A Sunbridge agent sent items that can never be stored. The backlog Lambda's log names the thing and the cause",
    );
  }
}
