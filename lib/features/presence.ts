import { Construct } from "constructs";
import { AGENT_SHADOW, lastWillTopic, shadowTopic } from "../../protocol/names.js";
import { Handler, type Shared } from "../shared/handler.js";
import { republishTo, Rule } from "../shared/rule.js";

const agentUpdate = (thing: string): string => `${shadowTopic(thing, AGENT_SHADOW)}/update`;

/** Marks an agent offline when its last will arrives, and makes events of its going, its return and its twin. */
export class Presence extends Construct {
  readonly handler: Handler;

  constructor(scope: Construct, id: string, shared: Shared) {
    super(scope, id);
    new Rule(this, "WillRule", {
      name: "sunbridge_will",
      description: "An agent's connection broke",
      sql: `SELECT * FROM '${lastWillTopic("+")}'`,
      to: republishTo(this, agentUpdate, 2, 1),
      failures: shared.failures,
    });

    this.handler = new Handler(this, "presence", shared, "Makes events when an agent is lost or back");
    this.handler.keepFailures();
    this.handler.allowEvents();
    this.handler.allowSummaries();
    this.handler.allowRows(["PutItem"], ["fleet"]);
    new Rule(this, "AgentRule", {
      name: "sunbridge_presence",
      description: "An agent's own shadow changed",
      sql: `SELECT topic(3) AS thing, timestamp() AS receivedAt, current.state.reported AS reported,
              current.version AS version, current.metadata.reported.online AS written,
              previous.state.reported.online AS wasOnline, previous.state.reported.twinSince AS wasTwinSince
            FROM '${agentUpdate("+")}/documents'`,
      to: this.handler,
      failures: shared.failures,
    });
  }
}
