import { Construct } from "constructs";
import {
  ackTopic,
  AGENT_SHADOW,
  CHARGER_SHADOW_PREFIX,
  shadowTopic,
  SUNSPEC_SHADOW_PREFIX,
} from "../../protocol/names.js";
import type { Shared } from "../shared/handler.js";
import { republishTo, Rule } from "../shared/rule.js";

const OUR_SHADOWS = `^(${SUNSPEC_SHADOW_PREFIX}|${CHARGER_SHADOW_PREFIX}|${AGENT_SHADOW})`;

/**
 * AWS's `/update/accepted` repeats the whole patch and adds a timestamp for each point, which is most of a cellular
 * bill. This passes on only what the agent needs of it.
 */
export class Receipts extends Construct {
  constructor(scope: Construct, id: string, { failures }: Shared) {
    super(scope, id);
    new Rule(this, "Rule", {
      name: "sunbridge_receipt",
      description: "Tells an agent, briefly, that a shadow accepted an update",
      // A `Receipt`, as protocol/backlog.ts has it.
      sql: `SELECT topic(6) AS s, version AS v, clientToken AS c, timestamp AS t
            FROM '${shadowTopic("+", "+")}/update/accepted'
            WHERE regexp_matches(topic(6), '${OUR_SHADOWS}')`,
      to: republishTo(this, ackTopic, 3, 0),
      failures,
    });
  }
}
