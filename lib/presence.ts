import { PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Construct } from "constructs";
import { AGENT_SHADOW, lastWillTopic, shadowTopic } from "../telemetry/names.js";
import { acknowledge } from "./acknowledge.js";
import { iotArn } from "./arns.js";
import { Handler, type Shared } from "./handler.js";
import { Rule } from "./rule.js";

const agentUpdate = (thing: string): string => `${shadowTopic(thing, AGENT_SHADOW)}/update`;

/** Marks an agent offline when its last will arrives, and makes events of its going and coming back. */
export class Presence extends Construct {
  readonly handler: Handler;

  constructor(scope: Construct, id: string, shared: Shared) {
    super(scope, id);
    const role = new Role(this, "WillRole", { assumedBy: new ServicePrincipal("iot.amazonaws.com") });
    role.addToPolicy(
      new PolicyStatement({ actions: ["iot:Publish"], resources: [iotArn(this, "topic", agentUpdate("*"))] }),
    );
    acknowledge(role, "IAM5", "The wildcard stands for any thing.");
    new Rule(this, "WillRule", {
      name: "sunbridge_will",
      description: "An agent's connection broke",
      sql: `SELECT {"reported": {"online": false}} AS state FROM '${lastWillTopic("+")}'`,
      // A republish action names a reserved topic with `$$`.
      to: { republish: { topic: `$${agentUpdate("${topic(2)}")}`, qos: 1, roleArn: role.roleArn } },
      failures: shared.failures,
    });

    this.handler = new Handler(this, "presence", shared, "Makes events when an agent is lost or back");
    this.handler.keepFailures();
    this.handler.allowEvents();
    // A new shadow has no previous value, so the comparison is Undefined and the rule does not act.
    new Rule(this, "AgentRule", {
      name: "sunbridge_presence",
      description: "An agent went offline or came back",
      sql: `SELECT topic(3) AS thing, timestamp() AS receivedAt, current.state.reported AS reported,
              current.version AS version, current.metadata.reported.online AS written
            FROM '${agentUpdate("+")}/documents'
            WHERE previous.state.reported.online <> current.state.reported.online`,
      to: this.handler,
      failures: shared.failures,
    });
  }
}
